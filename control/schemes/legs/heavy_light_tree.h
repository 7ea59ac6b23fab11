// Thorup and Zwick's routing in a tree. A node knows the ports to its parent and its heavy
// children; the address lists the ports to the light nodes on the way from the root.
#pragma once

#include <cstdint>
#include <vector>

#include "control/plan/plan.h"
#include "control/topology/spanning_tree.h"

namespace waypost {

// Members are known by their index: their number in a depth-first order with heavy children last.
class HeavyLightTree {
public:
    HeavyLightTree() = default;
    // A child is heavy if it has at least 1/arity of its parent's subtree.
    HeavyLightTree(SpanningTree tree, std::size_t arity);

    std::size_t size() const { return members_.size(); }
    Node node(std::size_t index) const { return members_[index].node; }
    Port port_to_parent(std::size_t index) const { return members_[index].up; }
    std::size_t light_level(std::size_t index) const { return members_[index].level; }

    void append_light_ports(std::size_t index, std::vector<std::uint32_t>& words) const;

    // Appends a member's entries for the keys after its own, where the key of index i is base + i
    // and the light ports start at header word `first_word`. The last entry leads to the parent,
    // which serves the keys before the member's own too.
    void append_entries(std::size_t index, std::size_t base, std::size_t first_word,
                        Table& table) const;

private:
    struct Member {
        Node node;
        Port up;
        Port down;
        std::uint32_t size = 1;
        std::uint32_t above_light = 0;  // the parent of the nearest light node from here up
        Port light_port;                // at that parent
        std::uint8_t level = 0;
        bool heavy = true;
    };

    std::vector<Member> members_;
};

}  // namespace waypost
