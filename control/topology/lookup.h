// Finds the node that a user means.
#pragma once

#include <string>

#include "control/topology/graph.h"

namespace waypost {

// By id, else by name, else by either in any letter case. Throws unless exactly one node matches.
Node find_node(const Graph& graph, const std::string& id_or_name);

// A list with commas between the nodes. A node's own name may have commas too.
std::vector<Node> find_nodes(const Graph& graph, const std::string& list);

// "New York (0)", or the id alone where there is no other name.
std::string describe_node(const Graph& graph, Node node);

}  // namespace waypost
