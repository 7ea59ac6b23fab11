// Entries for single destinations, cut out of the wider intervals of a table. The keys of all
// tables here are the numbers from 0 to N - 1, one for each node.
#pragma once

#include <functional>

#include "control/plan/plan.h"
#include "control/topology/paths.h"

namespace waypost {

// `base` with each of `singles` acting for its own key alone, which takes two entries at most. The
// key `own` is never searched for, and gets whatever action saves an entry.
Table with_singles(const Table& base, Table singles, Address own, std::size_t key_count);

// Makes routes shortest near their ends. Each node that a search from a destination reaches within
// `reach(destination)` gets an entry for it, unless its table sends it on a shortest path already.
void add_short_cuts(const Graph& graph, const NodeMap<Address>& keys,
                    const std::function<SearchLimit(Node)>& reach, NodeMap<Table>& tables);

}  // namespace waypost
