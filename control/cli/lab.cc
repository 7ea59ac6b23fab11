// The group of `lab` commands, with `lab down` and `lab exec`.
#include <cstring>
#include <nlohmann/json.hpp>

#include "control/cli/commands.h"
#include "control/cli/lab_command.h"
#include "control/cli/output.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/lab/guests.h"
#include "control/lab/lifecycle.h"

namespace waypost::cli {
namespace {

struct ExecArguments : LabArguments {
    std::string node;
    std::vector<std::string> command;
};

int down(const LabArguments& arguments) {
    const bool removed = lab::take_down(arguments.name);
    if (!removed && geteuid() != 0) {
        throw Failure("you have no lab named '{}'{}", arguments.name, lab::root_hint());
    }
    if (arguments.json) {
        print_json({{"name", arguments.name}, {"removed", removed}});
    } else {
        print_line(fmt::format("lab {} {}", arguments.name, removed ? "is down" : "was not up"));
    }
    if (const std::vector<std::string> others = StateFolder::list("labs");
        !removed && !others.empty()) {
        note("--name chooses among those that are: " + joined(others));
    }
    return 0;
}

int exec(const ExecArguments& arguments) {
    lab::Lab lab = lab::Lab::open(arguments.name, Access::read);
    const int error = lab::become_guest(lab, lab.find_member(arguments.node), arguments.command);
    note(fmt::format("cannot run {}: {}", arguments.command[0], std::strerror(error)));
    return error == ENOENT ? 127 : 126;  // as a shell has it
}

}  // namespace

void add_lab_commands(Command& program) {
    Command group = program.add("lab", "Run a plan on real packets, on this one machine",
                                "sudo waypost lab up ring:8 && sudo waypost lab pingall");
    add_lab_up_command(group);
    add_lab_status_commands(group);
    auto [running, guest] = add_lab_command(group, "exec", "Run a command at a node",
                                            "exec Seattle -- ping -c 3 houston", exec);
    running.required("NODE", guest.node, "Where to run it")
        .required("COMMAND", guest.command, "The command, after --");
    add_lab_probe_commands(group);
    add_lab_change_commands(group);
    add_lab_command(group, "down", "Remove all that the lab owns", "down", down);
}

}  // namespace waypost::cli
