// Which ports of each node start a shortest path to each destination, and the fewest intervals
// that say so once the destinations are in order.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "control/topology/graph.h"

namespace waypost {

// One bit for each destination and each end of a link.
class NextHops {
public:
    explicit NextHops(const Graph& graph);
    // For some destinations only. Destination i is then asked for as Node(i).
    NextHops(const Graph& graph, const std::vector<Node>& destinations);

    static double bytes_needed(std::size_t destinations, std::size_t links);

    // Bit i stands for port 64 * word + i + 1.
    std::uint64_t ports(Node node, Node destination, std::size_t word) const;
    std::size_t words(Node node) const { return (graph_->degree(node) + 63) / 64; }

private:
    const Graph* graph_;
    NodeMap<std::size_t> first_bit_;
    std::size_t row_words_ = 0;
    std::vector<std::uint64_t> bits_;
};

// Destinations that follow each other and leave by the same ports.
struct Run {
    Node first;
    std::vector<Port> ports;
};

struct RunRules {
    bool wraps = true;       // a run may go on from the last destination to the first
    bool multipath = false;  // a run keeps all equal-cost ports, not the one that lasts longest
};

// `destinations` does not hold `node`.
std::vector<Run> fewest_runs(const NextHops& hops, Node node, std::span<const Node> destinations,
                             RunRules rules);

}  // namespace waypost
