// Compiles a lab's plans for its data planes, and installs them.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

// By host number.
using Images = std::map<std::uint32_t, NodeImage>;

// Checks the plan, and routes around the wires that the lab avoids.
Plans plans_for(const State& state, Plan whole);

// The host number of each node of the graph.
NodeMap<std::uint32_t> hosts_of(const State& state, const Graph& graph);

// The lab's end of the link behind each port of each node: [node][port - 1].
NodeMap<std::vector<const WireEnd*>> ends_of(const Lab& lab, const Graph& graph);

Images compile(const Lab& lab, const Plans& plans);

// The nodes that the XDP program serves, and those of each forwarder.
std::vector<std::vector<const Member*>> members_by_dataplane(const Lab& lab);

// For each of those, but for the dead forwarders of nodes that are leaving.
void for_each_dataplane(Lab& lab, const std::function<void(Dataplane&, Members)>& visit);

void install(Dataplane& dataplane, Members members, std::uint8_t epoch, const Images& images);

// Once they have their links and their tables.
void mark_forwarders_ready(const Lab& lab);

}  // namespace waypost::lab
