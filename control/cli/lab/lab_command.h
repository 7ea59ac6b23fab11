// What the `lab` commands share.
#pragma once

#include <memory>
#include <nlohmann/json_fwd.hpp>

#include "control/cli/command.h"

namespace waypost::lab {
class Lab;
struct Difference;
struct Impairments;
struct Member;
struct Wire;
}  // namespace waypost::lab

namespace waypost::cli {

inline constexpr const char* subnet_help =
    "Of the hosts' addresses, for IPv4 or IPv6 (default: 198.18.0.0/15, fd77:6179::/96)";

struct LabArguments {
    std::string name = "default";
    bool json = false;
};

struct RelabelArguments {
    std::string command;
    std::string time_limit;

    void declare(Command& to);
};

// The options of `lab link down` and `lab link up`, and so of those events in a lab file.
struct CutArguments {
    bool no_reroute = false;
    std::string detect;

    void declare(Command& to, bool down);
    std::uint64_t detect_nanoseconds() const;
};

inline void declare_lab_name(Command& command, LabArguments& arguments) {
    command.option("--name,--lab", arguments.name, "The lab").shown_as("LAB");
}

// Declares a command that takes --name and --json. `run` gets the parsed arguments.
template <typename Arguments>
std::pair<Command, Arguments&> add_lab_command(Command& group, const std::string& name,
                                               const std::string& summary,
                                               const std::string& example,
                                               int (*run)(const Arguments&)) {
    const auto arguments = std::make_shared<Arguments>();
    Command command = group.add(name, summary, "sudo waypost lab " + example);
    declare_lab_name(command, *arguments);
    command.flag("--json", arguments->json, "Print JSON").action([arguments, run] {
        return run(*arguments);
    });
    return {command, *arguments};
}

// What `lab status` prints as JSON, and its first line as text.
nlohmann::ordered_json status_of(lab::Lab& lab, const std::vector<lab::Difference>& differences);
std::string summary_of(lab::Lab& lab);
// Of the direction from that side, and under `back` of the other if that differs.
nlohmann::ordered_json impairments_of(const lab::Lab& lab, const lab::Wire& wire, int side = 0);
// Such as "has delay 5ms, and loses 5%", and empty for a plain direction.
std::string impairments_text(const lab::Lab& lab, const lab::Wire& wire, int side);

// The options of `lab link set`, or else those of `lab up` for all links.
void declare_impairments(Command& command, lab::Impairments& values, bool of_one_link);

// Names, in notes, what differs from the plan at these nodes. Returns the sentences.
std::vector<std::string> note_differences(lab::Lab& lab, const std::vector<const lab::Member*>& at);

void add_lab_up_command(Command& group);
void add_lab_status_commands(Command& group);
void add_lab_change_commands(Command& group);
void add_lab_part_command(Command& group);
void add_lab_probe_commands(Command& group);

}  // namespace waypost::cli
