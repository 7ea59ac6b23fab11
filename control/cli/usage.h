// What the commands declare about themselves. Help, the man page and completion all come from it.
#pragma once

#include <list>
#include <span>
#include <string>
#include <vector>

namespace waypost::cli {

struct Parameter {
    std::string names;  // "-o,--output", or "PLAN" for a positional argument
    std::string help;
    std::string group;  // empty for the command's own; else shared with other commands
    std::string value;  // what stands for its value; empty for a flag
    std::string fallback;
    std::vector<std::string> choices;
    bool required = false;
    bool repeats = false;

    bool is_option() const { return names.starts_with('-'); }
    // "-o, --output TEXT", "--header yes|no" or "PLAN".
    std::string title() const;
    std::string explanation() const;
};

struct Usage {
    std::string path;  // "waypost lab up"
    std::string summary;
    std::string example;
    std::vector<Parameter> parameters;
    std::list<Usage> commands;

    std::string name() const { return path.substr(path.rfind(' ') + 1); }
    // What follows the path on a command line.
    std::string synopsis() const;
    // In the order of their declaration.
    std::vector<std::string> groups() const;
    std::vector<std::string> command_names() const;
    std::vector<std::string> long_options() const;
    // Null if there is none of that name.
    const Usage* command(const std::string& wanted) const;
};

std::string help_text(const Usage& usage);
std::string manual_page(const Usage& program);
// For the last of the words that follow the program's name. None where a file may be meant.
std::vector<std::string> completions(const Usage& program, std::span<const std::string> words);

}  // namespace waypost::cli
