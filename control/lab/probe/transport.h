// Carries a distributed protocol's messages over the real links of a lab, one frame each.
#pragma once

#include <memory>

#include "control/protocols/transport.h"
#include "control/topology/graph.h"

namespace waypost::lab {

// Throws InputError unless the lab has every node and link of the graph. The lab cannot change for
// as long as the transport lives.
std::unique_ptr<Transport> lab_transport(const std::string& name, const Graph& graph);

}  // namespace waypost::lab
