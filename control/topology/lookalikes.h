// Typing, spreadsheets and input methods turn one node into two: "Denver" and "denver", "7" and
// "7.0", or "é" as one character and as two.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "control/topology/graph.h"

namespace waypost {

// NFKC joins accents to their letters, and gives wide and narrow forms their usual width.
std::string normalized(const std::string& text);

// At most a note for each kind of likeness. `find` gives the node with an id, or no_node.
std::vector<std::string> notes_on_lookalikes(const Graph& graph,
                                             const std::function<Node(const std::string&)>& find);

}  // namespace waypost
