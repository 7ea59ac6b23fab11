#include "control/experiment/file.h"

#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <set>

#include "control/core/decode.h"
#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost::experiment {
namespace {

constexpr const char* no_break_space = "\u00A0";
constexpr const char* no_break_cure =
    "YAML does not take a no-break space for a space; type a plain one";

[[noreturn]] void fail_at_line(const std::string& source, std::size_t line,
                               const std::string& message) {
    throw InputError("{}: {}", line == 0 ? "--set" : fmt::format("{}:{}", source, line), message);
}

class SectionReader {
public:
    SectionReader(const std::string& source, std::size_t bytes)
        : source_(source), allowance_(64 * bytes + (1 << 20)) {}

    Section read(const YAML::Node& map, int depth) {
        // The file, an event, its plan, and one to spare.
        constexpr int deepest = 4;
        if (depth > deepest) {
            fail(map, "this is nested deeper than any key takes");
        }
        Section section{source_, line_of(map)};
        std::set<std::string> keys;
        std::vector<Section> merged;
        for (const auto& entry : map) {
            Setting setting{text_of(entry.first), line_of(entry.first)};
            if (setting.key.find(no_break_space) != std::string::npos) {
                fail(entry.first, no_break_cure);
            }
            if (!keys.insert(setting.key).second) {
                fail(entry.first,
                     fmt::format("`{}` is here twice; keep one", excerpt(setting.key)));
            }
            read_value(entry.second, setting, depth);
            if (setting.key == "<<" && setting.values.empty()) {
                merged = std::move(setting.sections);
            } else {
                section.settings.push_back(std::move(setting));
            }
        }
        for (Section& other : merged) {
            for (Setting& setting : other.settings) {
                if (keys.insert(setting.key).second) {
                    section.settings.push_back(std::move(setting));
                }
            }
        }
        return section;
    }

private:
    static std::size_t line_of(const YAML::Node& node) { return std::max(node.Mark().line, 0) + 1; }

    [[noreturn]] void fail(const YAML::Node& node, const std::string& message) const {
        fail_at_line(source_, line_of(node), message);
    }

    // A few aliases can stand for any amount of text.
    void spend(const YAML::Node& node, std::size_t bytes) {
        constexpr std::size_t overhead = 16;
        if (bytes + overhead > allowance_) {
            fail(node, "its aliases make the file far larger than it looks; write them out");
        }
        allowance_ -= bytes + overhead;
    }

    std::string text_of(const YAML::Node& node) {
        if (!node.IsScalar() || node.Scalar().find('\0') != std::string::npos) {
            fail(node, "expected a word or a number here; put quotes around one such as null");
        }
        spend(node, node.Scalar().size());
        return node.Scalar();
    }

    void read_value(const YAML::Node& value, Setting& setting, int depth) {
        setting.is_list = value.IsSequence();
        const auto add = [&](const YAML::Node& item) {
            spend(item, 0);
            if (item.IsMap() && setting.values.empty()) {
                setting.sections.push_back(read(item, depth + 1));
            } else if (setting.sections.empty()) {
                setting.values.push_back(text_of(item));
            } else {
                fail(item, "expected keys with values here, as in the entries before");
            }
        };
        if (setting.is_list) {
            std::for_each(value.begin(), value.end(), add);
        } else if (!value.IsNull()) {
            add(value);
        }
    }

    const std::string& source_;
    std::size_t allowance_;
};

// The commands' messages speak of flags, which the file writes as keys.
std::string with_keys_for_flags(const std::string& message) {
    std::string changed;
    bool in_command = false;
    for (std::size_t place = 0; place < message.size(); ++place) {
        const std::string_view rest = std::string_view(message).substr(place);
        in_command = rest[0] == '`' ? !in_command && !rest.starts_with("`--") : in_command;
        const std::size_t end = rest.find_first_not_of("abcdefghijklmnopqrstuvwxyz-");
        if (!in_command && rest.starts_with("--") && std::min(end, rest.size()) > 2 &&
            (place == 0 || message[place - 1] == ' ' || message[place - 1] == '`')) {
            changed.append(rest.substr(2, end - 2));
            place += std::min(end, rest.size()) - 1;
            changed += rest.substr(std::min(end, rest.size())).starts_with(':') ? "" : ":";
        } else {
            changed += rest[0];
        }
    }
    return changed;
}

}  // namespace

const Setting* Section::find(std::string_view key) const {
    const auto found = std::ranges::find(settings, key, &Setting::key);
    return found == settings.end() ? nullptr : &*found;
}

std::optional<std::string> Section::text(std::string_view key) const {
    const Setting* setting = find(key);
    if (setting != nullptr &&
        (setting->is_list || setting->values.empty() || setting->values[0].empty())) {
        fail(key, fmt::format("`{}` takes one value", key));
    }
    return setting != nullptr ? std::optional(setting->values[0]) : std::nullopt;
}

std::string Section::required(std::string_view key, std::string_view example) const {
    if (find(key) == nullptr) {
        fail(key, fmt::format("`{0}` is missing; add it, as in `{0}: {1}`", key, example));
    }
    return *text(key);
}

const std::vector<Section>& Section::sections(std::string_view key) const {
    static const std::vector<Section> none;
    const Setting* setting = find(key);
    if (setting != nullptr && !setting->values.empty()) {
        fail(key, fmt::format("`{}` takes keys with values, as in {{key: value}}", key));
    }
    return setting != nullptr ? setting->sections : none;
}

void Section::allow_only(const std::vector<std::string>& keys) const {
    constexpr std::size_t most_listed = 16;
    for (const Setting& setting : settings) {
        if (std::ranges::count(keys, setting.key) == 0) {
            const std::string hint = did_you_mean(setting.key, keys);
            fail(setting.key, fmt::format("there is no key `{}` here{}", excerpt(setting.key),
                                          !hint.empty() ? hint
                                          : keys.size() <= most_listed
                                              ? "; the keys are " + joined(keys)
                                              : "; the keys are the command's options"));
        }
    }
}

void Section::fail(std::string_view key, const std::string& message) const {
    const Setting* setting = find(key);
    fail_at_line(source, setting != nullptr ? setting->line : line, message);
}

void Section::blame(std::string_view key, const std::function<void()>& work) const {
    try {
        work();
    } catch (const InputError& error) {
        const std::string message = error.what();
        // The one that the message names first.
        std::size_t first = key.empty() ? std::string::npos : 0;
        for (const Setting& setting : settings) {
            std::size_t place = message.find("--" + setting.key);
            for (const std::string& value : setting.values) {
                place = std::min({place, message.find("'" + value + "'"),
                                  setting.key == "topology" ? message.find(value) : place});
            }
            if (place < first) {
                first = place;
                key = setting.key;
            }
        }
        fail(key, with_keys_for_flags(message));
    }
}

bool is_lab_file(std::string_view text) {
    text.remove_prefix(text.starts_with("\xEF\xBB\xBF") ? 3 : 0);
    while (true) {
        text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n{\"'"), text.size()));
        if (text.starts_with("---")) {
            text.remove_prefix(3);
        } else if (text.starts_with('#') || text.starts_with('%')) {
            text.remove_prefix(std::min(text.find_first_of("\r\n"), text.size()));
        } else {
            break;
        }
    }
    constexpr std::string_view key = "waypost";
    const std::size_t colon = text.find_first_not_of("\"' ", key.size());
    return text.starts_with(key) && colon != std::string_view::npos && text[colon] == ':';
}

Section parse_lab_file(std::string bytes, const std::string& source) {
    const std::string text = decode(std::move(bytes), source).text;
    if (!is_lab_file(text)) {
        fail_at_line(source, 1, "this is no lab file, whose first line is `waypost: 1`");
    }
    Section file;
    try {
        const YAML::Node document = YAML::Load(text);
        if (!document.IsMap()) {
            fail_at_line(source, 1, "expected `waypost: 1`, with a space after the colon");
        }
        file = SectionReader(source, text.size()).read(document, 1);
    } catch (const YAML::Exception& error) {
        const std::size_t line = std::max(error.mark.line, 0) + 1;
        if (const std::size_t space = text.find(no_break_space); space != std::string::npos) {
            fail_at_line(source, 1 + std::ranges::count(text.substr(0, space), '\n'),
                         no_break_cure);
        }
        fail_at_line(source, line, "expected valid YAML: " + error.msg);
    }
    if (const std::string version = file.required("waypost", "1"); version != "1") {
        file.fail("waypost", fmt::format("this waypost reads lab files of version 1, and not '{}'",
                                         excerpt(version)));
    }
    if (const std::size_t next = text.find("\n---", text.find("waypost"));
        next != std::string_view::npos) {
        fail_at_line(source, 2 + std::ranges::count(text.substr(0, next), '\n'),
                     "a second document starts here; give each experiment a file of its own");
    }
    return file;
}

}  // namespace waypost::experiment
