#include "control/cli/usage.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "control/core/text.h"

namespace waypost::cli {
namespace {

constexpr std::size_t help_column = 26;
constexpr std::size_t page_width = 100;

// A title, and its text wrapped in the second column.
std::string help_row(const std::string& title, const std::string& text) {
    std::string row;
    std::string line = "  " + title;
    const auto end_line = [&] { row += std::exchange(line, "") + "\n"; };
    if (line.size() + 2 > help_column) {
        end_line();
    }
    for (const std::string& paragraph : split(text, '\n')) {
        for (const std::string& word : split(paragraph, ' ')) {
            if (line.size() + 1 + word.size() > page_width) {
                end_line();
            }
            line.resize(std::max(line.size() + 1, help_column), ' ');
            line += word;
        }
        end_line();
    }
    return row;
}

const Parameter* option_named(const Usage& usage, const std::string& word) {
    for (const Parameter& parameter : usage.parameters) {
        const std::vector<std::string> names = split(parameter.names, ',');
        if (parameter.is_option() && std::count(names.begin(), names.end(), word) != 0) {
            return &parameter;
        }
    }
    return nullptr;
}

}  // namespace

std::string Parameter::title() const {
    if (!is_option()) {
        return names;
    }
    constexpr std::size_t most_listed = 6;
    const bool listed = !choices.empty() && choices.size() <= most_listed;
    const std::string shown = listed ? joined(choices, "|") : value;
    return joined(split(names, ',')) + (shown.empty() ? "" : " " + shown);
}

std::string Parameter::explanation() const {
    return fallback.empty() ? help : fmt::format("{} (default: {})", help, fallback);
}

std::string Usage::synopsis() const {
    std::string text = commands.empty() ? "" : "COMMAND ";
    for (const Parameter& parameter : parameters) {
        const std::string title = parameter.is_option()
                                      ? split(parameter.names, ',').front() + " " + parameter.value
                                      : parameter.names + (parameter.repeats ? "..." : "");
        if (parameter.required) {
            text += title + " ";
        } else if (!parameter.is_option()) {
            text += "[" + title + "] ";
        }
    }
    return text + "[OPTIONS]";
}

std::vector<std::string> Usage::groups() const {
    std::vector<std::string> found;
    for (const Parameter& parameter : parameters) {
        if (!parameter.group.empty() &&
            std::count(found.begin(), found.end(), parameter.group) == 0) {
            found.push_back(parameter.group);
        }
    }
    return found;
}

std::vector<std::string> Usage::command_names() const {
    std::vector<std::string> names;
    for (const Usage& each : commands) {
        names.push_back(each.name());
    }
    return names;
}

std::vector<std::string> Usage::long_options() const {
    std::vector<std::string> options = {"--help"};
    for (const Parameter& parameter : parameters) {
        for (const std::string& name : split(parameter.names, ',')) {
            if (name.starts_with("--")) {
                options.push_back(name);
            }
        }
    }
    return options;
}

const Usage* Usage::command(const std::string& wanted) const {
    const auto found = std::find_if(commands.begin(), commands.end(),
                                    [&](const Usage& each) { return each.name() == wanted; });
    return found == commands.end() ? nullptr : &*found;
}

std::string help_text(const Usage& usage) {
    std::string text =
        fmt::format("{}\n\nUsage: {} {}\n", usage.summary, usage.path, usage.synopsis());
    const auto add_section = [&](const std::string& heading, const std::string& rows) {
        text += rows.empty() ? "" : fmt::format("\n{}:\n{}", heading, rows);
    };
    const auto rows_of = [&](const std::string& group, bool options) {
        std::string rows;
        for (const Parameter& parameter : usage.parameters) {
            if (parameter.group == group && parameter.is_option() == options) {
                rows += help_row(parameter.title(), parameter.explanation());
            }
        }
        return rows;
    };
    std::string commands;
    for (const Usage& command : usage.commands) {
        commands += help_row(command.name(), command.summary);
    }
    add_section("Commands", commands);
    add_section("Arguments", rows_of("", false));
    add_section("Options", rows_of("", true) + help_row("-h, --help", "Print this help"));
    for (const std::string& group : usage.groups()) {
        add_section(group, rows_of(group, true));
    }
    add_section("Example", "  " + usage.example + "\n");
    return text;
}

std::vector<std::string> completions(const Usage& program, std::span<const std::string> words) {
    const std::string typed = words.empty() ? "" : words.back();
    const Usage* usage = &program;
    const Parameter* awaited = nullptr;
    for (std::size_t index = 0; index + 1 < words.size(); ++index) {
        if (words[index] == "--") {
            return {};
        }
        const Usage* command = usage->command(words[index]);
        usage = command != nullptr ? command : usage;
        awaited = option_named(*usage, words[index]);
    }
    std::vector<std::string> found = awaited != nullptr && !awaited->value.empty()
                                         ? awaited->choices
                                     : typed.starts_with('-') ? usage->long_options()
                                                              : usage->command_names();
    std::erase_if(found, [&](const std::string& word) { return !word.starts_with(typed); });
    return found;
}

}  // namespace waypost::cli
