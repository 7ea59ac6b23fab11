// The blocks of a connected graph: its largest parts without a cut node. A bridge is a block.
#pragma once

#include <vector>

#include "control/topology/graph.h"

namespace waypost {

struct Block {
    struct End {
        Node node;
        Port port;
    };

    // In depth-first order. The first is the block's root: its member nearest the graph's root.
    std::vector<Node> members;
    // One end of each link.
    std::vector<End> links;

    Node root() const { return members.front(); }
    bool is_bridge() const { return members.size() == 2; }
};

// A block comes after the block that holds its root as an ordinary member.
std::vector<Block> find_blocks(const Graph& graph, Node root = Node(0));

// In how many blocks each node lies. Cut nodes lie in several.
NodeMap<std::uint32_t> count_blocks(const Graph& graph, const std::vector<Block>& blocks);

// A block as a graph of its own, whose node i is members[i].
struct BlockGraph {
    BlockGraph(const Graph& whole, const Block& block);
    Port outer_port(Node member, Port port) const { return outer_ports[member][port.value - 1]; }

    Graph graph;
    NodeMap<std::vector<Port>> outer_ports;
};

}  // namespace waypost
