// The tunnels between a lab's machines, one for each two that share a link.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

// For each machine that has any, one of its members.
std::map<std::uint32_t, const Member*> members_by_machine(const Lab& lab);

// Tells each forwarder that runs of its peers, and measures the ways that are new or lead to or
// from the machine that has just `restarted`. Throws Failure if no datagram gets through.
void join_machines(Lab& lab, std::optional<std::uint32_t> restarted = std::nullopt);

// Of the network itself, in nanoseconds.
std::uint64_t delay_between(const State& state, std::uint32_t from, std::uint32_t to);

}  // namespace waypost::lab
