// What the user's machine has Ansible do on the machines of a lab. Each step may be repeated.
#pragma once

#include <set>

#include "control/lab/guests/vacate.h"
#include "control/lab/lab.h"

namespace waypost::lab {

// Reads the inventory, and finds out how each machine is reached and what it has. It changes none.
// Throws, with the machine's name and Ansible's reason.
void survey_testbed(Lab& lab);

// Gives these machines the lab's members, but for any at the stage `without`. `afresh` restarts
// their forwarders, which then have neither links nor tables.
void settle_parts(const Lab& lab, const std::set<std::uint32_t>& machines,
                  std::optional<Stage> without = std::nullopt, bool afresh = false);

// Needs no state. Clears the machines that it can reach, and then throws Failure, naming the
// others, unless those are to be forgotten.
std::vector<Survivor> remove_parts(const StateFolder& folder, bool forget_unreachable);

}  // namespace waypost::lab
