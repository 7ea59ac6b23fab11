// Writes a topology so that this program and others read the same one back.
#pragma once

#include <string>
#include <vector>

#include "control/topology/graph.h"

namespace waypost {

struct Written {
    std::string text;
    std::vector<std::string> notes;  // what the format could not hold
};

std::vector<std::string> output_formats();

// The format that a file's extension suggests, or "".
std::string format_of_extension(const std::string& path);

// With `costs`, each link has the attribute "cost". Throws InputError for a name that the format
// cannot express.
Written write_topology(const Graph& graph, const std::string& format, bool costs);

}  // namespace waypost
