// Removes a lab's namespaces, and ends the commands that the lab started in them.
#pragma once

#include <sys/types.h>

#include <functional>

#include "control/system/state_folder.h"

namespace waypost::lab {

// A command that did not end.
struct Survivor {
    pid_t id;
    std::string command;
    std::string hostname;  // of its node
};

// Takes the namespaces whose names satisfy `is_ours`. Commands that become_guest started at those
// nodes, and all that those started, get SIGTERM and a moment to end; an interactive shell ignores
// it. No other process is touched. While one stays, so does its namespace, without a name and
// without the lab's links.
std::vector<Survivor> vacate_namespaces(const std::function<bool(const std::string&)>& is_ours,
                                        const StateFolder& folder);
std::vector<Survivor> vacate_namespaces(std::vector<std::string> names, const StateFolder& folder);

}  // namespace waypost::lab
