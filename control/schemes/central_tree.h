// The shortest-path tree that tree schemes route on: from --root, or else from a centre.
#pragma once

#include "control/schemes/scheme.h"
#include "control/topology/spanning_tree.h"

namespace waypost {

SpanningTree central_tree(const Plan& plan);

// The cost from that tree's root to its farthest node: the radius, if the root is a centre.
double central_tree_height(const Plan& plan);

}  // namespace waypost
