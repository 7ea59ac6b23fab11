// Where to draw the nodes.
#pragma once

#include "control/topology/graph.h"

namespace waypost {

// By the file's coordinates if at least half of the nodes have them, else by Graphviz. As on a map,
// y grows upwards.
NodeMap<Position> lay_out(const Graph& graph);

}  // namespace waypost
