// A lab file as it is written: its keys and their lines. What they mean is for whoever takes them.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace waypost::experiment {

struct Section;

struct Setting {
    std::string key;
    std::size_t line = 0;             // 0 if it comes from the command line
    std::vector<std::string> values;  // one text, or a list of them
    bool is_list = false;
    std::vector<Section> sections;  // in their place: one map, or a list of them
};

// A map of the file. All that goes wrong here throws InputError, with the file and the line.
struct Section {
    std::string source;
    std::size_t line = 0;
    std::vector<Setting> settings;

    const Setting* find(std::string_view key) const;
    // Nothing if the key is not there.
    std::optional<std::string> text(std::string_view key) const;
    // `example` is a value that would do.
    std::string required(std::string_view key, std::string_view example) const;
    // A map stands for a list of one.
    const std::vector<Section>& sections(std::string_view key) const;
    void allow_only(const std::vector<std::string>& keys) const;

    // At the line of that key, or else at the section's first.
    [[noreturn]] void fail(std::string_view key, const std::string& message) const;
    // Gives an InputError from `work` the line of that key; or without a key, of the one that the
    // message names as a flag or by its value.
    void blame(std::string_view key, const std::function<void()>& work) const;
};

// Whether its first key is `waypost`.
bool is_lab_file(std::string_view text);

// `source` names the file in messages.
Section parse_lab_file(std::string bytes, const std::string& source);

}  // namespace waypost::experiment
