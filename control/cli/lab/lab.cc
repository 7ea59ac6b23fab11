// The group of `lab` commands, with `lab down` and `lab exec`.
#include <cstring>
#include <nlohmann/json.hpp>

#include "control/cli/commands.h"
#include "control/cli/lab/lab_command.h"
#include "control/cli/output.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/lab/guests/guests.h"
#include "control/lab/lifecycle.h"
#include "control/system/process.h"
#include "control/topology/lookup.h"

namespace waypost::cli {
namespace {

using Json = nlohmann::ordered_json;

struct ExecArguments : LabArguments {
    std::string node;
    std::vector<std::string> command;
    std::string nodes;
    bool all = false;
};

struct DownArguments : LabArguments {
    bool forget = false;
};

int down(const DownArguments& arguments) {
    const auto survivors = lab::take_down(arguments.name, arguments.forget);
    const bool removed = survivors.has_value();
    if (!removed && !acts_as_root()) {
        throw Failure("you have no lab named '{}'{}", arguments.name, lab::root_hint());
    }
    Json listed = Json::array();
    for (const lab::Survivor& each : survivors.value_or(std::vector<lab::Survivor>())) {
        listed.push_back(
            {{"pid", each.id}, {"command", each.command}, {"hostname", each.hostname}});
        note(lab::survivor_text(each));
    }
    if (arguments.json) {
        print_json({{"name", arguments.name}, {"removed", removed}, {"survivors", listed}});
    } else {
        print_line(fmt::format("lab {} {}", arguments.name, removed ? "is down" : "was not up"));
    }
    if (const std::vector<std::string> others = StateFolder::list("labs");
        !removed && !others.empty()) {
        note("--name chooses among those that are: " + joined(others));
    }
    return 0;
}

std::vector<const lab::Member*> chosen_members(const lab::Lab& lab,
                                               const ExecArguments& arguments) {
    std::vector<const lab::Member*> members = lab.members();
    if (arguments.all) {
        const lab::Member& first = *members.front();
        std::erase_if(members, [](const lab::Member* each) { return !each->has_namespace; });
        return members.empty() ? std::vector{&first} : members;
    }
    Graph names;
    for (const lab::Member* each : members) {
        names.add_node({each->id, each->name});
    }
    std::vector<const lab::Member*> chosen;
    try {
        for (const Node node : find_nodes(names, arguments.nodes)) {
            chosen.push_back(members[node.value]);
        }
    } catch (const InputError&) {
        // Host names have no commas, unlike some names of nodes.
        chosen.clear();
        for (const std::string& name : split(arguments.nodes, ',')) {
            chosen.push_back(&lab.find_member(name));
        }
    }
    std::ranges::sort(chosen);
    chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
    return chosen;
}

int exec_at_many(lab::Lab& lab, const ExecArguments& arguments,
                 const std::vector<std::string>& command) {
    const std::vector<const lab::Member*> members = chosen_members(lab, arguments);
    std::map<const lab::Member*, std::array<std::string, 2>> outputs;
    const std::vector<int> statuses = lab::run_guests(
        lab, members, command,
        [&](const lab::Member& member, bool is_error, std::string_view line) {
            if (arguments.json) {
                outputs[&member][is_error ? 1 : 0] += std::string(line) + "\n";
            } else {
                fmt::print(is_error ? stderr : stdout, "{}: {}\n", printable(member.title()), line);
                std::fflush(stdout);
            }
        });
    Json nodes = Json::array();
    std::vector<std::string> failed;
    for (const lab::Member* member : members) {
        const int status = statuses[nodes.size()];
        nodes.push_back({{"id", member->id},
                         {"name", member->title()},
                         {"status", status},
                         {"stdout", outputs[member][0]},
                         {"stderr", outputs[member][1]}});
        if (status != 0) {
            failed.push_back(fmt::format("{} ({})", member->title(), status));
        }
    }
    if (arguments.json) {
        print_json({{"nodes", nodes}});
    }
    if (!failed.empty()) {
        note(fmt::format("the command failed at {} of {}, with these exit statuses: {}",
                         failed.size(), counted(members.size(), "node"), joined(failed)));
    }
    return failed.empty() ? 0 : 1;
}

int exec(const ExecArguments& arguments) {
    const bool at_many = arguments.all || !arguments.nodes.empty();
    std::vector<std::string> command = arguments.command;
    // With no NODE before it, the command's first word has taken that place.
    if (at_many && !arguments.node.empty()) {
        command.insert(command.begin(), arguments.node);
    }
    if (command.empty() || (arguments.all && !arguments.nodes.empty())) {
        throw InputError(
            "give a NODE, --all or --nodes, and then the command after --; see `waypost lab exec "
            "--help`");
    }
    lab::Lab lab = lab::Lab::open(arguments.name, Access::read);
    if (at_many) {
        return exec_at_many(lab, arguments, command);
    }
    const int error = lab::become_guest(lab, lab.find_member(arguments.node), command);
    note(fmt::format("cannot run {}: {}", command[0], std::strerror(error)));
    return lab::status_for(error);
}

}  // namespace

void RelabelArguments::declare(Command& to) {
    to.option("--relabel", command, "Your program, which makes the tables after a cut")
        .shown_as("COMMAND")
        .option("--relabel-timeout", time_limit, "How long it may take (default: 60s)")
        .shown_as("60s");
}

void add_lab_commands(Command& program) {
    Command group = program.add("lab", "Run a plan on real packets, on this one machine",
                                "sudo waypost lab up ring:8 && sudo waypost lab pingall");
    add_lab_up_command(group);
    add_lab_status_commands(group);
    auto [running, guest] = add_lab_command(group, "exec", "Run a command at one node or many",
                                            "exec Seattle -- ping -c 3 houston", exec);
    running.option("NODE", guest.node, "Where to run it")
        .option("COMMAND", guest.command, "The command, after --")
        .flag("--all", guest.all, "At all nodes that have a namespace, marking each line")
        .option("--nodes", guest.nodes, "Likewise, at these")
        .shown_as("NODE,NODE");
    add_lab_probe_commands(group);
    add_lab_change_commands(group);
    auto [ending, last] =
        add_lab_command(group, "down", "Remove all that the lab owns", "down", down);
    ending.flag("--forget", last.forget, "Give up the machines that cannot be reached");
    add_lab_part_command(group);
}

}  // namespace waypost::cli
