// Puts a data plane on a node's interfaces, and takes it off again.
#pragma once

#include "control/fabric/backend.h"
#include "control/node/state.h"

namespace waypost::node {

// Each kernel interface once, but for any that is gone.
std::vector<Device> interfaces_of(const State& state);

// Brings the interfaces up, and makes the host's. `replace` removes any XDP program from them.
void claim_interfaces(const State& state, bool replace);
// Returns once the links have their carrier and the neighbors were greeted.
void connect_links(const State& state, Backend& backend, Warnings& warnings);
// What the user should know of the interfaces of a node that has just been attached.
void advise_on_ports(const State& state, Warnings& warnings);
// Sends a frame over each link, from which the neighbor learns our MAC address.
void greet_neighbors(const State& state, Backend& backend);
// Takes our program off the interfaces, and leaves them up.
void strip_interfaces(const State& state);
// Undoes as much of the above as was done.
void release_interfaces(const State& state);

}  // namespace waypost::node
