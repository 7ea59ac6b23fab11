// Decides what a lab must gain and lose to become a topology, without touching the system.
#pragma once

#include "control/lab/state/state.h"
#include "control/topology/graph.h"

namespace waypost::lab {

// Adds what the graph has and the state lacks as joining, and marks the opposite as leaving. What
// stays keeps its host number, its host name and its interfaces.
void lay_out(State& state, const Graph& graph);

// Forgets what is at the stage `gone`, and makes all the rest present.
void settle_stages(State& state, Stage gone);

// The lab's /etc/hosts.
std::string host_lines(const State& state);

}  // namespace waypost::lab
