// Everything that commands print: results on standard output, notes on standard error.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace waypost::cli {

void note(const std::string& text);
// For a command that reads one input many times.
void skip_repeated_notes();

// Prints text that is already safe for a terminal. Throws Failure if it cannot be written.
void print_raw(std::string_view text);
// Prints one line, with control characters made visible.
void print_line(std::string_view text = "");
// Prints the value on one line.
void print_json(const nlohmann::ordered_json& value);

// Aligned columns; those that hold only numbers align right. Empty headings are not printed.
class TextTable {
public:
    explicit TextTable(std::vector<std::string> headings);
    // For headings of more than one line, before any row.
    void add_headings(std::vector<std::string> headings);
    void add(std::vector<std::string> row);
    void print() const;

private:
    std::vector<std::vector<std::string>> rows_;  // the headings first
    std::size_t heading_rows_ = 0;
};

}  // namespace waypost::cli
