// The depth-first labeling as a distributed algorithm of O(E) messages: van Leeuwen and Tan,
// Routing with Compact Routing Tables, end of section 3.
//
// A token crosses each link once in each direction. No node knows N, which the labels are taken
// modulo, so the root at last sends it down the one path whose labels reached it.
#pragma once

#include "control/plan/plan.h"
#include "control/protocols/transport.h"

namespace waypost {

struct DistributedLabeling {
    Plan plan;  // of the scheme dfs
    std::size_t messages = 0;
    std::size_t bound = 0;  // 2E + N - 1
};

// Throws Failure if the transport goes quiet before every node is done.
DistributedLabeling label_by_messages(const Graph& graph, Node root, Transport& transport);

}  // namespace waypost
