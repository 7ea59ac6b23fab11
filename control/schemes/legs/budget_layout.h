// The part of the scheme `budget` that is the same for every budget: a shortest-path tree, whose
// preorder gives the addresses, and the groups of destinations that tables treat alike.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "control/plan/plan.h"
#include "control/topology/spanning_tree.h"

namespace waypost {

// Consecutive addresses. From its head, the tree leads down to every member.
struct Group {
    std::uint32_t start = 0;
    std::uint32_t end = 0;
    std::uint32_t reach = 0;  // the nodes from `start` to here reach the group along the tree
    Node head;
    // A gate is a hub through which the group can be entered, instead of through its head. Bit i:
    // the members are whole subtrees, and hub i is as near to their tops as the head is.
    std::uint32_t gates = 0;
};

class BudgetLayout {
public:
    // With at least as many groups as nodes, each node is a group of its own.
    BudgetLayout(const Graph& graph, Node root, std::vector<Node> hubs, std::size_t most_groups);

    const SpanningTree& tree() const { return tree_; }
    const std::vector<Group>& groups() const { return groups_; }
    // Every address holds a port for each hub, so a hub needs only one entry.
    const std::vector<Node>& hubs() const { return hubs_; }
    std::uint32_t hub_bit(Node node) const;

    std::uint32_t first_group_from(std::uint32_t address) const {
        return std::ranges::lower_bound(groups_, address, {}, &Group::start) - groups_.begin();
    }

    // Calls visit(first group, end, port) for the groups that start below each child of the node.
    template <typename Visit>
    void for_groups_below(Node node, Visit visit) const {
        const std::uint32_t end = tree_[node].number + tree_[node].size;
        for (std::uint32_t number = tree_[node].number + 1; number < end;) {
            const SpanningTree::Place& child = tree_[tree_.preorder[number]];
            const std::uint32_t first = first_group_from(number);
            number += child.size;
            if (first < groups_.size() && groups_[first].start < number) {
                visit(first, first_group_from(number), child.down);
            }
        }
    }

    // Whether the node must use tree_table() for this group.
    bool follows_tree(Node node, const Group& group) const {
        const std::uint32_t number = tree_[node].number;
        return node == group.head || (number >= group.start && number < group.reach);
    }
    // Routes along the tree, in at most three entries.
    const Table& tree_table(Node node) const { return tree_tables_[node]; }
    // The entry with which the node reaches its light children; Action() if it has none.
    Action reading(Node node) const { return readings_[node]; }
    // Appends the ports that the node's ancestors read from its address.
    void append_tree_ports(Node node, std::vector<std::uint32_t>& words) const;

private:
    void grow_tree(Node root);
    void order_tree(std::size_t large);
    void cut_groups(std::size_t large);
    void write_tree_table(Node node);

    const Graph* graph_;
    std::vector<Node> hubs_;
    SpanningTree tree_;
    NodeMap<std::uint32_t> company_;  // which of the best linked nodes are its neighbors
    NodeMap<std::uint32_t> gates_;
    std::vector<Group> groups_;
    NodeMap<Table> tree_tables_;
    NodeMap<Action> readings_;
    NodeMap<Node> last_light_;  // the nearest node on the way up whose parent reads its port
    NodeMap<std::uint8_t> light_levels_;
};

}  // namespace waypost
