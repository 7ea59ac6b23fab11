// The scheme `neighborly` along a given depth-first tree.
#pragma once

#include "control/plan/plan.h"
#include "control/topology/spanning_tree.h"

namespace waypost {

// Whether the subtrees at the two ends of every frond end at the same number.
bool is_orderly(const Graph& graph, const SpanningTree& tree);

void label_neighborly(Plan& plan, const SpanningTree& tree);

}  // namespace waypost
