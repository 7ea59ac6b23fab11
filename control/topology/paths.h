// Shortest paths. One search object serves many searches, each in the time of the nodes it reaches.
#pragma once

#include <limits>
#include <span>
#include <vector>

#include "control/topology/graph.h"

namespace waypost {

// Hops break ties, so that every step along a shortest path gets nearer, even at zero cost.
struct Distance {
    double cost = std::numeric_limits<double>::infinity();
    std::uint32_t hops = 0;
    auto operator<=>(const Distance&) const = default;
};

// Whether `cost` exceeds `bound` by more than the rounding of a sum can explain.
inline bool exceeds(double cost, double bound) {
    return cost > bound * (1 + 1e-12);
}

// Whether all links have the same cost.
bool has_equal_costs(const Graph& graph);

// The same links, each at cost 1, between nodes without names.
Graph with_unit_costs(const Graph& graph);

// A search reaches only nodes nearer than `below`, and only so many of them.
struct SearchLimit {
    Distance below;
    std::size_t nodes = SIZE_MAX;
    // If given, a node is reached, and passed through, only at a cost below its own ceiling.
    const NodeMap<double>* ceilings = nullptr;

    bool admits(Node node, double cost) const {
        return ceilings == nullptr || cost < (*ceilings)[node];
    }
};

class PathSearch {
public:
    explicit PathSearch(const Graph& graph);

    void run(Node source, SearchLimit limit = {}) { run({&source, 1}, limit); }
    void run(std::span<const Node> sources, SearchLimit limit = {});

    // The nodes reached, nearest first.
    const std::vector<Node>& order() const { return order_; }
    bool reached(Node node) const { return cost(node) < Distance().cost; }
    Distance distance(Node node) const { return {marks_[node].cost, marks_[node].hops}; }
    double cost(Node node) const { return marks_[node].cost; }
    // The node's port towards the source; no_port at a source.
    Port port(Node node) const { return marks_[node].port; }
    // The node behind that port; no_node at a source.
    Node parent(Node node) const;
    // Whether this link of `node` starts a shortest path to the source. No choice among such links
    // can form a loop.
    bool leads_to_source(Node node, const Link& link) const {
        return distance(link.to) < distance(node) &&
               !exceeds(cost(link.to) + link.cost, cost(node));
    }

private:
    struct Mark {
        double cost = Distance().cost;
        std::uint32_t hops = 0;
        Port port;
    };

    void breadth_first(SearchLimit limit);
    void cheapest_first(SearchLimit limit);

    const Graph* graph_;
    bool equal_costs_;
    NodeMap<Mark> marks_;
    std::vector<Node> order_;
};

struct Centre {
    Node node;
    double radius = 0;  // the cost from there to the farthest node
};

// A node of a connected graph whose farthest node is nearest.
Centre find_centre(const Graph& graph);

}  // namespace waypost
