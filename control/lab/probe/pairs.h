// Ordered pairs of different nodes, for probes and for traffic.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

namespace waypost::lab {

using Pair = std::pair<std::uint32_t, std::uint32_t>;

// Of the numbers below `count`: all pairs, or where those are more than `most`, that many drawn
// without repeats. Neighbors in the list seldom share a node.
std::vector<Pair> some_pairs(std::uint64_t count, std::uint64_t most, std::uint64_t seed);

}  // namespace waypost::lab
