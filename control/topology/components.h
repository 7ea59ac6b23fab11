// Connected components, and parts of a graph as graphs of their own.
#pragma once

#include <vector>

#include "control/topology/graph.h"

namespace waypost {

// The largest comes first, and equal ones in the order of their first nodes. Each is ascending.
std::vector<std::vector<Node>> components(const Graph& graph);

// Node i of the result is nodes[i]. A node's remaining links keep their order.
Graph subgraph(const Graph& graph, const std::vector<Node>& nodes);

std::vector<Node> all_nodes(const Graph& graph);

// Highest degree first, and equal ones ascending.
std::vector<Node> nodes_by_degree(const Graph& graph);

}  // namespace waypost
