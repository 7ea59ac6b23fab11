// Chooses the root and the tree that keep the names of a Tree Labeling short.
#pragma once

#include <functional>

#include "control/plan/plan.h"
#include "control/topology/spanning_tree.h"

namespace waypost {

// The length of the codeword for a node's first son, its second, and so on.
using CodewordLength = std::function<std::size_t(std::size_t counter)>;

struct NameTree {
    SpanningTree tree;             // sons are in the order of their counters
    NodeMap<std::size_t> lengths;  // of the names
    std::size_t longest = 0;
    std::size_t total = 0;
};

// Of several breadth-first trees, the one whose longest name is shortest. They all start at `root`,
// unless that is no_node.
NameTree choose_name_tree(const Graph& graph, Node root, const CodewordLength& length);

}  // namespace waypost
