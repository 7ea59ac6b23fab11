// Hamiltonian paths: those that visit every node of a connected graph once.
#pragma once

#include <vector>

#include "control/core/random.h"
#include "control/topology/graph.h"

namespace waypost {

// A search whose steps are at most `effort` times a fixed amount plus a few for each link. The path
// begins at `start`, unless that is no_node. Empty if none is found, though one may exist.
std::vector<Node> find_hamiltonian_path(const Graph& graph, Node start, double effort,
                                        Random& random);

// A path and each node's position on it.
class NodePath {
public:
    NodePath(const Graph& graph, const std::vector<Node>& nodes);

    const std::vector<Node>& nodes() const { return nodes_; }
    const NodeMap<std::uint32_t>& positions() const { return positions_; }
    bool holds(Node node) const { return positions_[node] != UINT32_MAX; }

    void push(Node node);
    void pop();
    // Reverses the path from this position on, and returns how many nodes that moved.
    std::size_t reverse_from(std::size_t position);
    // Pósa's rotation: another path on the same nodes with the same start, which leaves the old one
    // by a random link of its last node. All neighbors of that node must be on the path.
    std::size_t rotate(Random& random);

private:
    const Graph* graph_;
    std::vector<Node> nodes_;
    NodeMap<std::uint32_t> positions_;
};

}  // namespace waypost
