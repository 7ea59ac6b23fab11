// What the `lab` commands share.
#pragma once

#include <memory>
#include <nlohmann/json_fwd.hpp>

#include "control/cli/command.h"

namespace waypost::lab {
class Lab;
}

namespace waypost::cli {

struct LabArguments {
    std::string name = "default";
    bool json = false;
};

// Declares a command that takes --name and --json. `run` gets the parsed arguments.
template <typename Arguments>
std::pair<Command, Arguments&> add_lab_command(Command& group, const std::string& name,
                                               const std::string& summary,
                                               const std::string& example,
                                               int (*run)(const Arguments&)) {
    const auto arguments = std::make_shared<Arguments>();
    Command command = group.add(name, summary, "sudo waypost lab " + example);
    command.option("--name,--lab", arguments->name, "The lab")
        .shown_as("LAB")
        .flag("--json", arguments->json, "Print JSON")
        .action([arguments, run] { return run(*arguments); });
    return {command, *arguments};
}

// What `lab status` prints as JSON, and its first line as text.
nlohmann::ordered_json status_of(const lab::Lab& lab);
std::string summary_of(const lab::Lab& lab);

void add_lab_up_command(Command& group);
void add_lab_status_commands(Command& group);
void add_lab_change_commands(Command& group);
void add_lab_probe_commands(Command& group);

}  // namespace waypost::cli
