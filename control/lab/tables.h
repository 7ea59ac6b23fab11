// Compiles a lab's plans for its data planes.
#pragma once

#include "control/fabric/rollout.h"
#include "control/lab/lab.h"

namespace waypost::lab {

// The host number of each node of the graph.
NodeMap<std::uint32_t> hosts_of(const State& state, const Graph& graph);

// The lab's end of the link behind each port of each node: [node][port - 1].
NodeMap<std::vector<const WireEnd*>> ends_of(const Lab& lab, const Graph& graph);

Images compile(const Lab& lab, const Plans& plans);

// The nodes of each backend.
using Groups = std::vector<std::vector<const Member*>>;
Groups members_by_backend(const Lab& lab);
Groups members_of_dead_backends(const Lab& lab);

// Over some of those groups, or over all whose backend lives.
Rollout rollout_of(Lab& lab, const Groups& groups);
Rollout rollout_of(Lab& lab);

// Once they have their links and their tables.
void mark_backends_ready(const Lab& lab);

}  // namespace waypost::lab
