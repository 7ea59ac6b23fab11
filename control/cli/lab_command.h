// What the `lab` commands share.
#pragma once

#include <memory>

#include "control/cli/command.h"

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

void add_lab_change_commands(Command& group);
void add_lab_probe_commands(Command& group);

}  // namespace waypost::cli
