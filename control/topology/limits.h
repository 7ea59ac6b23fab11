// The largest topologies that are read or generated; docs/topologies.md lists them.
#pragma once

#include <cstddef>

namespace waypost {

inline constexpr std::size_t max_nodes = 20'000'000;
inline constexpr std::size_t max_links = 100'000'000;
inline constexpr std::size_t max_name_bytes = 4096;
inline constexpr std::size_t max_line_bytes = 1 << 20;    // in an edge list
inline constexpr std::size_t max_line_words = 4'000'000;  // in the other formats of lines
// A header may declare this many nodes, and one more for each byte of its file.
inline constexpr std::size_t max_unlisted_nodes = 1'000'000;
inline constexpr std::size_t max_link_attributes = 256;
inline constexpr std::size_t max_nesting = 200;
// Far enough below the greatest double that no sum over all routes overflows.
inline constexpr double max_cost = 1e100;

inline bool is_valid_cost(double cost) {
    return cost >= 0 && cost <= max_cost;
}

}  // namespace waypost
