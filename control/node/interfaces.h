// Puts a data plane on a node's interfaces, and takes it off again.
#pragma once

#include "control/fabric/dataplane.h"
#include "control/node/state.h"

namespace waypost::node {

using Warnings = std::vector<std::string>;

// Brings the interfaces up, and removes any XDP program from them.
void claim_interfaces(const State& state);
// Natively, or in generic mode on all interfaces if one lacks that; `state` is told which.
void attach_program(State& state, int program, Warnings& warnings);
void connect_links(const State& state, Dataplane& dataplane, Warnings& warnings);
// Sends a frame over each link, from which the neighbor learns our MAC address.
void greet_neighbors(const State& state);
// Undoes as much of the above as was done.
void release_interfaces(const State& state);

std::uint32_t edge_slot(const State& state);

}  // namespace waypost::node
