// The ordered pairs of distinct nodes that a measurement covers: all of them, or a seeded sample.
#pragma once

#include <cstdint>
#include <vector>

#include "control/topology/graph.h"

namespace waypost {

// Pairs are grouped by destination, so that one shortest-path search serves a whole group.
class Pairs {
public:
    // A sample of 0, or of at least as many pairs as there are, takes all. `most_destinations`
    // limits a sample that has fewer pairs than that many destinations have sources.
    Pairs(const Graph& graph, std::size_t sample, std::uint64_t seed = 1,
          std::size_t most_destinations = SIZE_MAX);

    std::size_t count() const { return count_; }
    bool sampled() const { return count_ < nodes_ * (nodes_ - 1); }
    const std::vector<Node>& destinations() const { return destinations_; }
    // The sources paired with destinations()[index], ascending.
    std::vector<Node> sources(std::size_t index) const;

private:
    std::size_t nodes_;
    std::size_t count_;
    std::uint64_t seed_;
    std::vector<Node> destinations_;
};

}  // namespace waypost
