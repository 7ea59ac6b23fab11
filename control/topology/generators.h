// Topologies from a short description, such as "torus:4x4". Nodes have the ids 0 to N-1.
#pragma once

#include <cstdint>
#include <string>

#include "control/topology/graph.h"

namespace waypost {

// Throws InputError for a malformed description, or one that is too large.
Graph generate(const std::string& spec, std::uint64_t seed = 1);

}  // namespace waypost
