// The parts of the scheme `dfs` that others build on.
#pragma once

#include "control/plan/plan.h"
#include "control/topology/spanning_tree.h"

namespace waypost {

// The first address after the node's subtree, around the end.
Address address_after(const SpanningTree& tree, Node node);

// The procedure LABEL along a depth-first tree of the plan's graph. Replaces addresses and tables.
void label_depth_first(Plan& plan, const SpanningTree& tree);

// Labels the plan with `label` along several depth-first trees, from --root if that is set, and
// keeps the one with the least mean stretch. --effort scales how many are tried. Where a
// Hamiltonian path is given or found, only such paths are tried.
void label_along_best_tree(Plan& plan, void (*label)(Plan&, const SpanningTree&));

}  // namespace waypost
