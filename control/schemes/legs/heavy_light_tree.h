// Thorup and Zwick's routing in a tree. A node knows the ports to its parent and its heavy
// children; the address lists the ports to the light nodes on the way from the root.
#pragma once

#include <cstdint>
#include <vector>

#include "control/plan/plan.h"
#include "control/topology/spanning_tree.h"

namespace waypost {

// Which of a node's children are heavy.
enum class Heavy : std::uint8_t {
    by_share,  // those with at least 1/arity of its subtree
    by_rank,   // the arity - 1 largest, or all if there are at most arity; this gives fewer ports
};

// The largest subtree first, and equal ones in preorder.
std::vector<Node> children_by_size(const SpanningTree& tree, Node node);

// Members are known by their index: their number in a depth-first order with heavy children last.
class HeavyLightTree {
public:
    HeavyLightTree() = default;
    // Either way, a member has at most arity + 1 entries, and a light child at most 1/arity of its
    // parent's subtree.
    HeavyLightTree(SpanningTree tree, std::size_t arity, Heavy rule = Heavy::by_share);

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
