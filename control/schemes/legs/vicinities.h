// The colors, vicinities and trees that name-independent routing is made of.
#pragma once

#include <cstdint>
#include <vector>

#include "control/schemes/legs/heavy_light_tree.h"

namespace waypost {

struct Vicinities {
    struct Near {
        Node node;
        double cost = 0;
    };

    // A node's place in the tree of some root.
    struct Membership {
        Node root;
        std::uint32_t index = 0;
        double cost = 0;       // to the root
        bool is_near = false;  // the node sends to the root by name
    };

    static constexpr std::uint32_t red = 0;

    Vicinities(const Graph& graph, std::uint64_t seed);

    static std::size_t color_count(std::size_t nodes);
    // h(name): each color has an equal range of names.
    static std::size_t color_of_name(Address name, std::size_t nodes) {
        return name.value * color_count(nodes) >> 32;
    }
    // About how many nodes a vicinity needs to hold every color.
    static std::size_t expected_size(std::size_t nodes);

    const Membership& membership(Node node, Node root) const;

    NodeMap<std::uint32_t> colors;
    // B(u): the nodes nearest to u by (cost, hops, number), in that order, u first. All are equally
    // large, and each holds every color.
    NodeMap<std::vector<Near>> nearest;
    // P_x: a shortest-path tree of x on the nodes that have x in their vicinity. That of a red node
    // goes on to span all nodes, and serves as T_x too.
    NodeMap<HeavyLightTree> trees;
    // For each member of P_x, its index and its cost from x.
    NodeMap<std::vector<std::pair<std::uint32_t, double>>> near_members;
    NodeMap<std::vector<Membership>> memberships;  // ascending by root
};

}  // namespace waypost
