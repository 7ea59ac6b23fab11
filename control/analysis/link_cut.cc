#include "control/analysis/link_cut.h"

namespace waypost {

bool LinkCutForest::is_top(Node node) const {
    const Node above = places_[node].above;
    return above == no_node || (places_[above].sides[0] != node && places_[above].sides[1] != node);
}

std::size_t LinkCutForest::side_of(Node node) const {
    return places_[places_[node].above].sides[1] == node ? 1 : 0;
}

void LinkCutForest::rotate(Node node) {
    const Node above = places_[node].above;
    const std::size_t side = side_of(node);
    if (!is_top(above)) {
        places_[places_[above].above].sides[side_of(above)] = node;
    }
    places_[node].above = std::exchange(places_[above].above, node);
    const Node inner = std::exchange(places_[node].sides[1 - side], above);
    places_[above].sides[side] = inner;
    if (inner != no_node) {
        places_[inner].above = above;
    }
}

void LinkCutForest::splay(Node node) {
    while (!is_top(node)) {
        if (const Node above = places_[node].above; !is_top(above)) {
            rotate(side_of(node) == side_of(above) ? above : node);
        }
        rotate(node);
    }
}

// Makes the way from the root to the node one splay tree, with the node on top.
void LinkCutForest::expose(Node node) {
    Node lower = no_node;
    for (Node at = node; at != no_node; at = places_[at].above) {
        splay(at);
        places_[at].sides[1] = std::exchange(lower, at);
    }
    splay(node);
}

void LinkCutForest::cut(Node node) {
    expose(node);
    if (const Node higher = std::exchange(places_[node].sides[0], no_node); higher != no_node) {
        places_[higher].above = no_node;
    }
}

bool LinkCutForest::link(Node root, Node parent) {
    expose(parent);
    Node highest = parent;
    while (places_[highest].sides[0] != no_node) {
        highest = places_[highest].sides[0];
    }
    splay(highest);
    if (highest == root) {
        return false;
    }
    expose(root);
    places_[root].above = parent;
    return true;
}

}  // namespace waypost
