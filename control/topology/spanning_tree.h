// Rooted spanning trees of a connected graph.
#pragma once

#include <functional>
#include <vector>

#include "control/topology/paths.h"

namespace waypost {

struct SpanningTree {
    struct Place {
        Node parent = no_node;
        Port up;                   // at this node, to its parent
        Port down;                 // at its parent, to this node
        std::uint32_t number = 0;  // in preorder
        std::uint32_t size = 1;    // of its subtree, itself included
    };

    std::vector<Node> preorder;
    NodeMap<Place> places;

    const Place& operator[](Node node) const { return places[node]; }
    Node root() const { return preorder.front(); }
    // In preorder.
    std::vector<Node> children(Node node) const;
    // Numbers the nodes afresh, taking each node's children by ascending rank.
    void order_children(const std::function<std::int64_t(Node)>& rank);
};

// `order` lists the nodes with parents before children, and `up` their ports to their parents.
// It may hold only some of the nodes, or a forest, whose trees are then numbered in turn.
SpanningTree make_tree(const Graph& graph, const std::vector<Node>& order, const NodeMap<Port>& up);

// The same from places that know their parents and ports. Their nodes need not be a graph's.
SpanningTree tree_of_places(NodeMap<SpanningTree::Place> places, const std::vector<Node>& order);

SpanningTree tree_of_search(const Graph& graph, const PathSearch& search);

SpanningTree shortest_path_tree(const Graph& graph, Node root);

// Takes each node's neighbors by ascending rank, or in the order of their ports without ranks.
SpanningTree depth_first_tree(const Graph& graph, Node root,
                              const NodeMap<std::uint32_t>& rank = {});

}  // namespace waypost
