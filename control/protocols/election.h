// Election, counting and a spanning tree by the maximum links of an interval scheme of index 2:
// van Leeuwen and Tan, Interval Routing, Theorems 4.2, 4.3, 4.6 and 4.7.
//
// Two repairs. The paper's second pass is not needed: the leader is the one node that gets a
// smaller identifier over its own maximum link. And a probe that brings a larger one over that link
// is not from a son; the printed counting waits for it for ever.
#pragma once

#include <vector>

#include "control/plan/plan.h"
#include "control/protocols/transport.h"

namespace waypost {

struct Election {
    Node leader = no_node;
    NodeMap<Node> fathers;  // the spanning tree; no_node at the leader
    std::size_t count = 0;  // after count_nodes: what every node has learned
    std::size_t messages = 0;
    std::size_t bound = 0;  // the paper's
    std::string bound_formula;
};

// Both throw InputError if the plan does not meet the theorems' precondition, and Failure if the
// transport goes quiet before every node is done.
Election elect_leader(const Plan& plan, const std::vector<Node>& initiators, Transport& transport);
Election count_nodes(const Plan& plan, const std::vector<Node>& initiators, Transport& transport);

}  // namespace waypost
