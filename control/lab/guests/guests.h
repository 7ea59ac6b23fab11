// Users' commands that run at a lab's nodes.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

// Becomes the command, in the node's namespace and with the lab's host names. Returns only if the
// command cannot be run, with the reason as an errno. `when_ready` is called just before.
int become_guest(
    const Lab& lab, const Member& member, std::vector<std::string> command,
    const std::function<void()>& when_ready = [] {});

// The exit status that a shell gives for that reason.
int status_for(int error);

using Line = std::function<void(const Member& member, bool is_error, std::string_view line)>;

// Runs the command at all these nodes at once, and returns their exit statuses. It unlocks the lab.
std::vector<int> run_guests(Lab& lab, Members members, const std::vector<std::string>& command,
                            const Line& print);
// The same in a part of a lab, for run_guests on the user's machine, which reads standard output.
void run_guests_for_caller(Lab& lab, Members members, const std::vector<std::string>& command);

}  // namespace waypost::lab
