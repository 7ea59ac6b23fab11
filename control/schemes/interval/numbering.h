// Searches for a cyclic order of a block's nodes that gives few shortest-path intervals.
#pragma once

#include <cstdint>
#include <vector>

#include "control/schemes/interval/next_hops.h"

namespace waypost {

struct NumberingSearch {
    double effort = 1;
    // This block's part of the links of all blocks. It gets that part of the greatest allowance.
    double share = 1;
    bool multipath = false;
    std::uint64_t seed = 1;
};

// Starts with node 0. The work is counted in steps, so the result never depends on the clock.
std::vector<Node> find_numbering(const Graph& block, const NextHops& hops,
                                 const NodeMap<bool>& is_cut, const NumberingSearch& search);

}  // namespace waypost
