// Routing in many trees with one table. Each cluster's tree is cut down to the paths to its
// targets, and gets a range of keys, one for each node that is left. A target's label is its key
// and its light ports. The cluster's other nodes send the whole range towards the root.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "control/schemes/bunches.h"
#include "control/schemes/legs/heavy_light_tree.h"

namespace waypost {

class KeyedTrees {
public:
    // What a table holds at most for one member of a bunch, with the gap after its range.
    static constexpr std::size_t entries_a_tree = 5;

    // `targets` lists, by root, nodes of its cluster. Keys start at 1.
    KeyedTrees(const Graph& graph, const Bunches& bunches,
               const NodeMap<std::vector<Node>>& targets);

    std::vector<std::uint32_t> label(Node root, Node target) const;
    // The number of words in the tree's longest label.
    std::size_t width(Node root) const { return tree(root).width; }

    // The node's table for a label that starts at header word 1. For a tree that does not hold the
    // node, it pops width() words by a rewrite that is added to `rewrites`.
    Table table(Node node, std::vector<Rewrite>& rewrites) const;

private:
    struct Tree {
        Node root;
        bool spans_graph = false;
        std::uint32_t width = 1;
        std::uint32_t first_key = 0;
        HeavyLightTree shape;
        std::vector<std::pair<Node, std::uint32_t>> indexes;  // in the shape, ascending by node

        std::optional<std::uint32_t> index_of(Node node) const;
    };

    // `local` is scratch space that holds no_node throughout, before and after.
    void build(Tree& tree, const std::vector<Node>& targets, NodeMap<Node>& local) const;
    const Tree& tree(Node root) const { return trees_[positions_[root]]; }

    const Graph& graph_;
    const Bunches& bunches_;
    std::vector<Tree> trees_;           // ascending by key
    NodeMap<std::uint32_t> positions_;  // in trees_, by root
    Table pops_;                        // how many words to pop for a key, as an action's value
    std::uint32_t end_key_ = 1;
};

}  // namespace waypost
