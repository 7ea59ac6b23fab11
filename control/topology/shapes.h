// Recognizes regular topologies from their links alone, whatever the names and order.
#pragma once

#include <optional>
#include <vector>

#include "control/topology/graph.h"

namespace waypost {

// A product of paths and rings: a ring, grid, cylinder, torus or hypercube.
struct Lattice {
    struct Dimension {
        std::size_t size = 1;
        bool closed = false;  // a ring of at least three
    };

    // The first is the most significant, and is closed if any is.
    std::vector<Dimension> dimensions;
    // In the order of their coordinates, as a grid is read row by row.
    std::vector<Node> nodes;
};

// These take connected graphs.
bool is_tree(const Graph& graph);
bool is_complete(const Graph& graph);
bool is_complete_bipartite(const Graph& graph);
// The nodes in order around the ring, from node 0; empty if the graph is not a ring.
std::vector<Node> ring_order(const Graph& graph);
std::optional<Lattice> find_lattice(const Graph& graph);

}  // namespace waypost
