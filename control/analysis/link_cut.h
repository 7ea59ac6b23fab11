// Sleator and Tarjan's dynamic trees: a forest whose parents change, and which says in logarithmic
// time whether a new parent would close a loop.
#pragma once

#include <array>

#include "control/core/ids.h"

namespace waypost {

class LinkCutForest {
public:
    explicit LinkCutForest(std::size_t nodes) : places_(nodes) {}

    // Takes the node's parent away, if it has one.
    void cut(Node node);
    // Gives a root a parent, unless that lies in its own tree. Returns whether it did.
    bool link(Node root, Node parent);

private:
    // Each path of the forest is a splay tree, with its higher nodes on side 0.
    struct Place {
        Node above = no_node;  // at the top of a splay tree: the parent of the path
        std::array<Node, 2> sides = {no_node, no_node};
    };

    bool is_top(Node node) const;
    std::size_t side_of(Node node) const;
    void rotate(Node node);
    void splay(Node node);
    void expose(Node node);

    NodeMap<Place> places_;
};

}  // namespace waypost
