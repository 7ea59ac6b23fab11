#include "control/topology/blocks.h"

#include <algorithm>
#include <unordered_map>

#include "control/core/spans.h"
#include "control/topology/spanning_tree.h"

namespace waypost {

std::vector<Block> find_blocks(const Graph& graph, Node root) {
    const SpanningTree tree = depth_first_tree(graph, root);
    // The least number that one link reaches from the node's subtree.
    NodeMap<std::uint32_t> low(graph.size(), UINT32_MAX);
    for (const Node node : backwards(tree.preorder)) {
        for (const Link& link : graph.links(node)) {
            const bool is_child = tree[link.to].parent == node;
            low[node] = std::min(low[node], is_child ? low[link.to] : tree[link.to].number);
        }
    }

    std::vector<Block> blocks;
    NodeMap<std::size_t> block_of(graph.size());
    for (const Node node : after_first(tree.preorder)) {
        const Node parent = tree[node].parent;
        if (low[node] >= tree[parent].number) {
            block_of[node] = blocks.size();
            blocks.push_back({{parent}});
        } else {
            block_of[node] = block_of[parent];
        }
        Block& block = blocks[block_of[node]];
        block.members.push_back(node);
        for (const Link& link : graph.links(node)) {
            if (tree[link.to].number < tree[node].number) {
                block.links.push_back({link.to, link.back});
            }
        }
    }
    return blocks;
}

NodeMap<std::uint32_t> count_blocks(const Graph& graph, const std::vector<Block>& blocks) {
    NodeMap<std::uint32_t> counts(graph.size());
    for (const Block& block : blocks) {
        for (const Node member : block.members) {
            ++counts[member];
        }
    }
    return counts;
}

BlockGraph::BlockGraph(const Graph& whole, const Block& block) : outer_ports(block.members.size()) {
    std::unordered_map<std::uint32_t, Node> inner;
    for (const Node member : block.members) {
        inner[member.value] = graph.add_node({});
    }
    for (const Block::End& end : block.links) {
        const Link& link = whole.link(end.node, end.port);
        const Node one = inner[end.node.value];
        const Node other = inner[link.to.value];
        graph.add_link(one, other, link.cost);
        outer_ports[one].push_back(end.port);
        outer_ports[other].push_back(link.back);
    }
}

}  // namespace waypost
