// Shares the nodes of a graph out among machines, so that few links cross between them.
#pragma once

#include "control/machines/testbed.h"
#include "control/topology/graph.h"

namespace waypost {

inline constexpr std::uint32_t no_machine = UINT32_MAX;

// Returns each node's machine. Those that have one in `kept` stay there. If none has, METIS cuts
// the graph by the machines' weights; otherwise a new node joins most of its neighbors. Throws
// InputError for a pinned node that a new lab lacks, or that two machines claim.
NodeMap<std::uint32_t> share_out(const Graph& graph, const std::vector<Machine>& machines,
                                 NodeMap<std::uint32_t> kept);

}  // namespace waypost
