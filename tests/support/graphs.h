// Graphs for property tests.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "control/topology/graph.h"

namespace waypost::test {

// From links such as "0-1 1-2:5", where 5 is a cost. The nodes are 0 to the greatest one named.
Graph graph_of(const std::string& links);
// The other way round, so that a failing test can show its graph.
std::string links_of(const Graph& graph);

// One of each connected graph of 1 to 7 nodes, 996 in all, smaller ones first.
const std::vector<Graph>& small_graphs();

// A random tree and up to `extra_links` more links.
Graph random_graph(std::size_t nodes, std::size_t extra_links, std::uint64_t seed);
// `count` graphs of 8 to 40 nodes, from trees to dense ones.
std::vector<Graph> random_graphs(std::size_t count);
// A random graph in which no block has more than four nodes.
Graph random_small_blocks(std::size_t blocks, std::uint64_t seed);

// Whole costs from `least` to 5, so that there are ties.
Graph with_random_costs(Graph graph, std::uint64_t seed, std::size_t least = 0);
// The same graph, with its nodes and links in another order.
Graph shuffled(const Graph& graph, std::uint64_t seed);

}  // namespace waypost::test
