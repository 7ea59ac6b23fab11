// Changes to the schemes prefix, prefix-path and prefix-strict. Anything can be inserted. What the
// insertion tree does not need can be removed: bypass links, and nodes without sons.
#include "control/schemes/prefix/tree_labeling.h"

#include <algorithm>

#include "control/edit/editors.h"
#include "control/topology/limits.h"
#include "control/topology/lookup.h"

namespace waypost {
namespace {

bool is_son(const Plan& plan, Node son, Node father) {
    const std::vector<PrefixEntry>& entries = plan.nodes[son].prefixes;
    return std::ranges::find(entries, PrefixEntry{"", plan.graph.port_to(son, father)}) !=
           entries.end();
}

void require_counters(const Plan& plan) {
    const auto found = plan.memory.find(counters_key);
    const auto plausible = [](std::int64_t counter) {
        return counter >= 1 && static_cast<std::size_t>(counter) <= max_links;
    };
    if (found == plan.memory.end() || found->second.size() != plan.graph.size() ||
        !std::ranges::all_of(found->second, plausible)) {
        throw CannotAbsorb(
            "the plan has lost the insertion counters that belong in its \"memory\"");
    }
}

// The neighbor that gives the shortest name becomes the father.
void add_node(Plan& plan, const Change& change) {
    const Node father =
        std::ranges::min(change.nodes, {}, [&](Node node) { return next_name(plan, node).size(); });
    const Node added(plan.graph.size());
    change_topology(plan, change);
    insert_son(plan, father, added);
    for (const Node neighbor : change.nodes) {
        if (neighbor != father) {
            insert_bypass(plan, added, neighbor);
        }
    }
}

void remove_link(Plan& plan, const Change& change) {
    const Node a = change.nodes[0];
    const Node b = change.nodes[1];
    if (is_son(plan, a, b) || is_son(plan, b, a)) {
        throw CannotAbsorb(
            "the link from {} to {} is no bypass link but part of the tree that the "
            "names follow",
            describe_node(plan.graph, a), describe_node(plan.graph, b));
    }
    change_topology(plan, change);
}

void remove_node(Plan& plan, const Change& change) {
    const Node node = change.nodes[0];
    for (const Link& link : plan.graph.links(node)) {
        if (is_son(plan, link.to, node)) {
            throw CannotAbsorb("{} is the father of {}, whose name depends on it",
                               describe_node(plan.graph, node), describe_node(plan.graph, link.to));
        }
    }
    change_topology(plan, change);
    if (const auto counters = plan.memory.find(counters_key); counters != plan.memory.end()) {
        counters->second.erase(counters->second.begin() + node.value);
    }
}

}  // namespace

void edit_tree_labeling(Plan& plan, const Change& change) {
    if (plan.scheme != "prefix-strict" || plan.memory.contains(counters_key)) {
        require_counters(plan);
    }
    if (change.operation == Operation::add_node) {
        add_node(plan, change);
    } else if (change.operation == Operation::add_link) {
        change_topology(plan, change);
        insert_bypass(plan, change.nodes[0], change.nodes[1]);
    } else if (change.operation == Operation::remove_link) {
        remove_link(plan, change);
    } else if (change.operation == Operation::remove_node) {
        remove_node(plan, change);
    } else if (change.operation == Operation::set_cost) {
        change_topology(plan, change);
    } else {
        throw CannotAbsorb("only interval plans can be joined with their labels");
    }
}

}  // namespace waypost
