// The parts of the scheme `prefix-optimal` that its edits build on.
#pragma once

#include <cstdint>
#include <vector>

#include "control/plan/plan.h"

namespace waypost {

// A node's place in the tree of blocks. Deleted links stay in that tree, as if at infinite cost, so
// a block here may be more than a block of the present graph.
struct BlockPlace {
    std::int64_t block = 0;    // the block of which the node is a member other than the root
    Node root = no_node;       // that block's root; no_node at the top of the tree
    std::int64_t stem = 0;     // how long a prefix only that block's members have; 0 if none
    std::int64_t counter = 1;  // for the next block rooted at this node
};

// Rings of five or more are labeled otherwise, and keep no places.
bool has_block_places(const Plan& plan);
// Throws InputError if the plan's memory is damaged.
NodeMap<BlockPlace> load_block_places(const Plan& plan);
void store_block_places(Plan& plan, const NodeMap<BlockPlace>& places);

// Names the members of a new block under `root`, and gives them their places.
void name_block(Plan& plan, NodeMap<BlockPlace>& places, Node root,
                const std::vector<Node>& members, std::int64_t block);

// Replaces the labels on the links among a block's root and its other members, by today's costs.
void label_block(Plan& plan, const NodeMap<BlockPlace>& places, const std::vector<Node>& members);

}  // namespace waypost
