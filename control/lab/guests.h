// Users' commands that run at a lab's nodes.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

// Becomes the command, in the node's namespace and with the lab's host names. Returns only if the
// command cannot be run, with the reason as an errno.
int become_guest(Lab& lab, const Member& member, std::vector<std::string> command);

// Removes namespaces of the lab in this folder. Commands that become_guest started in them
// get SIGTERM, which an interactive shell ignores. No other process is touched; while one stays, so
// does its namespace, without a name and without links.
void vacate_namespaces(const std::vector<std::string>& names, const StateFolder& folder);

}  // namespace waypost::lab
