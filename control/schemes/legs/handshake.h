// The handshake of the scheme `hierarchy`, done while labeling. Two nodes compare their bunches and
// agree on the best tree that holds both, which has stretch at most 2K - 1. Only a pair whose usual
// tree exceeds that stretch needs to, and only the source remembers the outcome.
#pragma once

#include <vector>

#include "control/schemes/bunches.h"

namespace waypost {

struct Agreement {
    Node destination;
    Node root;
    Port port;  // the source's first hop in that tree
};

// How routes go without a handshake.
struct UsualRoutes {
    const Bunches& bunches;
    // For each destination, the roots that its address names. A source takes the first in its
    // bunch.
    const NodeMap<std::vector<BunchMember>>& homes;
    // For each destination, the cost below which sources take a shortest path instead.
    const NodeMap<double>& direct_below;
};

// By source, ascending by destination.
NodeMap<std::vector<Agreement>> shake_hands(const Graph& graph, const UsualRoutes& usual,
                                            double stretch);

}  // namespace waypost
