// Changes to the prefix schemes with shortest routes. No change ever renames a node.
#include <algorithm>
#include <set>

#include "control/edit/editors.h"
#include "control/schemes/interval/shortest.h"
#include "control/schemes/prefix/optimal.h"
#include "control/schemes/prefix/translation.h"
#include "control/topology/lookup.h"

namespace waypost {
namespace {

void refuse_join(const Plan& plan, const Change& change) {
    if (change.operation == Operation::join) {
        throw CannotAbsorb("two plans of the scheme {} cannot be joined without renaming one",
                           plan.scheme);
    }
}

// Theorem 3.9 of Bakker, van Leeuwen and Tan. Only the tables of one block change.
class BlockEditor {
public:
    explicit BlockEditor(Plan& plan) : plan_(plan), places_(load_block_places(plan)) {}

    void apply(const Change& change) {
        const std::vector<Node>& nodes = change.nodes;
        if (change.operation == Operation::remove_node) {
            remove_node(change);
        } else if (change.operation == Operation::add_node) {
            add_node(change);
        } else {
            change_topology(plan_, change);
            relabel(block_of_link(nodes[0], nodes[1]));
        }
        store_block_places(plan_, places_);
    }

private:
    std::vector<Node> members_of(std::int64_t block) const {
        std::vector<Node> members;
        for (const Node node : plan_.graph.nodes()) {
            if (places_[node].block == block) {
                members.push_back(node);
            }
        }
        return members;
    }

    void relabel(std::int64_t block) {
        if (const std::vector<Node> members = members_of(block); !members.empty()) {
            label_block(plan_, places_, members);
        }
    }

    bool hangs_by_bridge(Node node) const {
        return node != no_node && places_[node].root != no_node &&
               members_of(places_[node].block).size() == 1;
    }

    // A link outside all blocks can only close a triangle over two bridges.
    std::int64_t block_of_link(Node one, Node other) {
        const auto both_ways = {std::pair(one, other), std::pair(other, one)};
        for (const auto& [lower, upper] : both_ways) {
            if (places_[lower].block == places_[upper].block || places_[lower].root == upper) {
                return places_[lower].block;
            }
        }
        for (const auto& [lower, upper] : both_ways) {
            if (!hangs_by_bridge(lower)) {
                continue;
            }
            const Node father = places_[lower].root;
            if (hangs_by_bridge(upper) && places_[upper].root == father) {
                return join_block_of(lower, upper);
            }
            if (hangs_by_bridge(father) && places_[father].root == upper) {
                return join_block_of(lower, father);
            }
        }
        throw CannotAbsorb(
            "a link from {} to {} would need new names: prefix-optimal takes a new link only "
            "inside a block, or to close a triangle over two bridges",
            describe_node(plan_.graph, one), describe_node(plan_.graph, other));
    }

    std::int64_t join_block_of(Node joining, Node member) {
        places_[member].stem = places_[joining].stem = 0;
        places_[joining].root = places_[member].root;
        return places_[joining].block = places_[member].block;
    }

    void add_node(const Change& change) {
        const Node added(plan_.graph.size());
        const std::int64_t block = std::ranges::max(places_, {}, &BlockPlace::block).block + 1;
        change_topology(plan_, change);
        places_.push_back({});
        name_block(plan_, places_, change.nodes[0], {added}, block);
        for (const Node neighbor : change.nodes) {
            relabel(block_of_link(added, neighbor));
        }
    }

    void remove_node(const Change& change) {
        const Node gone = change.nodes[0];
        std::set<std::int64_t> touched = {places_[gone].block};
        change_topology(plan_, change);
        places_.erase(gone);
        for (BlockPlace& place : places_) {
            if (place.root == gone) {
                place.root = no_node;
                touched.insert(place.block);
            } else if (place.root != no_node && place.root > gone) {
                --place.root.value;
            }
        }
        for (const std::int64_t block : touched) {
            relabel(block);
        }
    }

    Plan& plan_;
    NodeMap<BlockPlace> places_;
};

// Whether no other name lies between those of two nodes, one way round or the other.
bool follow_each_other(const Plan& plan, Node one, Node other) {
    const auto [low, high] =
        std::minmax({plan.nodes[one].bits.size(), plan.nodes[other].bits.size()});
    std::size_t between = 0;
    for (const Routing& routing : plan.nodes) {
        between += routing.bits.size() > low && routing.bits.size() < high ? 1 : 0;
    }
    return between == 0 || between + 2 == plan.graph.size();
}

}  // namespace

void edit_translated(Plan& plan, const Change& change) {
    refuse_join(plan, change);
    // The counter outlives the node with the last name, so that no name is given twice.
    std::vector<std::int64_t>& counter = plan.memory["next-address"];
    counter.resize(1);
    counter[0] = std::clamp<std::int64_t>(counter[0], 0, INT32_MAX);
    for (Routing& routing : plan.nodes) {
        routing = {.address = address_of_name(routing.bits)};
        counter[0] = std::max<std::int64_t>(counter[0], routing.address.value + 1);
    }
    change_topology(plan, change);
    if (change.operation == Operation::add_node) {
        plan.nodes[Node(plan.graph.size() - 1)].address = Address(counter[0]++);
    }
    fill_shortest_tables(plan);
    translate_intervals(plan);
}

void edit_prefix_optimal(Plan& plan, const Change& change) {
    refuse_join(plan, change);
    if (has_block_places(plan)) {
        BlockEditor(plan).apply(change);
        return;
    }
    if (change.operation == Operation::add_node ||
        (change.operation == Operation::add_link &&
         !follow_each_other(plan, change.nodes[0], change.nodes[1]))) {
        throw CannotAbsorb("the names of a ring follow its order, which leaves no room for this");
    }
    edit_translated(plan, change);
}

}  // namespace waypost
