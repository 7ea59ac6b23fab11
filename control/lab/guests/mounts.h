// What a command at a node sees of the machine's files.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

// For a process in the node's network namespace. It gets mounts of its own: the lab's host names,
// the node's private folders, and a /sys that shows the node's interfaces.
void mount_for_guest(const Lab& lab, const Member& member);

// The folders in full, each before those inside it. Throws InputError.
std::vector<std::string> checked_private_folders(const std::vector<std::string>& folders);
void remove_private_folders(const Lab& lab, const Member& member);
// Those of all nodes.
void remove_private_folders(const StateFolder& folder);

}  // namespace waypost::lab
