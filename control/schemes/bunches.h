// Sets of landmarks, and the bunches that they cut off. The bunch of a node holds those roots that
// are strictly nearer to it than every landmark. The cluster of a root holds the nodes in whose
// bunches it lies, and one shortest-path tree spans it.
#pragma once

#include <span>
#include <vector>

#include "control/core/random.h"
#include "control/topology/paths.h"

namespace waypost {

// A set of nodes that grows, and the cost from every node to the nearest of them.
class LandmarkSet {
public:
    // Starts with the `count` candidates of highest degree, and with one at least.
    LandmarkSet(const Graph& graph, std::vector<Node> candidates, double count, Random& random);

    // Returns the nodes whose cost it may have lowered, which last until the next call.
    std::span<const Node> add(Node node);

    const std::vector<Node>& nodes() const { return nodes_; }
    bool holds(Node node) const { return holds_[node]; }
    const NodeMap<double>& costs() const { return costs_; }
    // Confines a search from a root to its cluster.
    SearchLimit cluster() const { return {.ceilings = &costs_}; }

private:
    PathSearch search_;
    std::vector<Node> nodes_;
    NodeMap<bool> holds_;
    NodeMap<double> costs_;
};

struct BunchMember {
    Node root;
    Port port;  // towards the root, in its tree
    double cost = 0;
};

// Each is ascending by root.
using Bunches = NodeMap<std::vector<BunchMember>>;

// Null if the bunch does not hold the root.
const BunchMember* find_member(const std::vector<BunchMember>& bunch, Node root);

// The bunches of `roots`. Whenever one grows beyond `most` members, a random one of them becomes a
// landmark, which adds about (roots / most) ln N landmarks at worst.
Bunches gather_bunches(const Graph& graph, std::vector<Node> roots, LandmarkSet& landmarks,
                       std::size_t most, Random& random);

// sqrt(N ln N): the limit on bunches of all nodes at which that adds about as many landmarks.
std::size_t ball_limit(std::size_t nodes);

// Bunches that each hold all of `roots`.
Bunches spanning_bunches(const Graph& graph, std::vector<Node> roots);

// A rank for each node, such that nodes of nearby ranks tend to lie behind the same port.
NodeMap<std::uint32_t> rank_by_locality(const Graph& graph);

}  // namespace waypost
