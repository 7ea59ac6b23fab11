// Updates of an interval scheme: van Leeuwen and Tan, Interval Routing, section 3, and the removal
// of a frond from Routing with Compact Routing Tables, after Corollary 3.5.
//
// A frond is a link that the depth-first tree does not use; it joins a node to an ancestor. A
// scheme is normal if its addresses and labels are all below N.
//
// Repairs. Proposition 3.5 needs a zero label at node 0 too, and gives the new node none, so that
// it could not be applied twice. The removal of a frond to the root must relabel the father link.
#include "control/edit/intervals.h"

#include <algorithm>

#include "control/analysis/properties.h"
#include "control/analysis/verify.h"
#include "control/plan/labels.h"
#include "control/plan/structure.h"
#include "control/plan/tables.h"
#include "control/topology/lookup.h"

namespace waypost {
namespace {

// How far the plan has been shifted in all, which is the address of a depth-first tree's root.
constexpr const char* origin_key = "origin";

std::size_t origin_of(const Plan& plan) {
    const auto found = plan.memory.find(origin_key);
    const bool known = found != plan.memory.end() && found->second.size() == 1;
    return known ? static_cast<std::size_t>(found->second[0]) % plan.graph.size() : 0;
}

void require_normal(const Plan& plan) {
    const std::size_t size = plan.graph.size();
    for (const Node node : plan.graph.nodes()) {
        const Routing& routing = plan.nodes[node];
        if (routing.address.value >= size ||
            (!routing.table.empty() && routing.table.back().from.value >= size)) {
            throw CannotAbsorb(
                "the scheme is not normal: {} has an address or label outside 0 to {}",
                describe_node(plan.graph, node), size - 1);
        }
    }
}

void require_sequential(const Plan& plan, const char* which, const char* theorem) {
    const Node node = first_not_sequential(plan);
    if (node != no_node) {
        throw CannotAbsorb(
            "{} is not sequential, as {} needs: {} has the address {} but no label {}", which,
            theorem, describe_node(plan.graph, node), plan.nodes[node].address.value,
            (plan.nodes[node].address.value + 1) % plan.graph.size());
    }
}

void add_label(Routing& routing, std::size_t label, Action action) {
    const auto place = std::ranges::lower_bound(routing.table, Address(label), {}, &Entry::from);
    routing.table.insert(place, {Address(label), action});
}

void label_link(Plan& plan, Node from, Node to, std::size_t label) {
    add_label(plan.nodes[from], label, Action::send(plan.graph.port_to(from, to)));
}

// Proposition 3.1.
void shift(Plan& plan, std::int64_t amount) {
    const auto size = static_cast<std::int64_t>(plan.graph.size());
    const std::int64_t step = (amount % size + size) % size;
    for (Routing& routing : plan.nodes) {
        routing.address = Address((routing.address.value + step) % size);
        for (Entry& entry : routing.table) {
            entry.from = Address((entry.from.value + step) % size);
        }
        sort_table(routing.table);
    }
    plan.memory[origin_key] = {(static_cast<std::int64_t>(origin_of(plan)) + step) % size};
    if (origin_of(plan) == 0) {
        plan.memory.erase(origin_key);
    }
}

void shift_to_last(Plan& plan, Node node) {
    shift(plan, -1 - std::int64_t{plan.nodes[node].address.value});
}

// Proposition 3.2.
void append_leaf(Plan& plan, const Change& change) {
    require_sequential(plan, "the scheme", "Proposition 3.2");
    const Node added(plan.graph.size());
    shift_to_last(plan, change.nodes[0]);
    change_topology(plan, change);
    plan.nodes[added].address = Address(added.value);
    label_link(plan, change.nodes[0], added, added.value);
    label_link(plan, added, change.nodes[0], 0);
}

// Why Proposition 3.5 does not apply; empty if it does.
std::string multiple_links_obstacle(const Plan& plan, const Change& change) {
    const Node unbiased = first_not_zero_biased(plan);
    if (unbiased != no_node) {
        return fmt::format(
            "the scheme is not zero-biased, as Proposition 3.5 needs: {} has no "
            "label 0",
            describe_node(plan.graph, unbiased));
    }
    const Node last(std::ranges::max_element(plan.nodes, {}, &Routing::address) -
                    plan.nodes.begin());
    if (std::ranges::find(change.nodes, last) == change.nodes.end()) {
        return fmt::format(
            "Proposition 3.5 needs one of the new links to reach {}, which has the "
            "highest address",
            describe_node(plan.graph, last));
    }
    return "";
}

// Proposition 3.5.
void append_with_links(Plan& plan, const Change& change) {
    const Node added(plan.graph.size());
    change_topology(plan, change);
    plan.nodes[added].address = Address(added.value);
    const Node smallest =
        std::ranges::min(change.nodes, {}, [&](Node node) { return plan.nodes[node].address; });
    for (const Node neighbor : change.nodes) {
        Routing& routing = plan.nodes[neighbor];
        if (!routing.table.empty() && routing.table.front().from.value > 1) {
            add_label(routing, 0, routing.table.back().action);
        }
        label_link(plan, neighbor, added, added.value);
        label_link(plan, added, neighbor, neighbor == smallest ? 0 : routing.address.value);
    }
}

void add_node(Plan& plan, const Change& change) {
    const std::string obstacle = multiple_links_obstacle(plan, change);
    if (obstacle.empty()) {
        append_with_links(plan, change);
    } else if (change.nodes.size() == 1) {
        append_leaf(plan, change);
    } else {
        throw CannotAbsorb("{}", obstacle);
    }
}

// Theorem 3.7.
void join(Plan& plan, const Change& change) {
    Plan other = *change.other;
    if (other.kind != Kind::interval) {
        throw CannotAbsorb("the other plan is of kind {}, not interval", kind_name(other.kind));
    }
    require_normal(other);
    require_sequential(plan, "the first scheme", "Theorem 3.7");
    require_sequential(other, "the second scheme", "Theorem 3.7");
    const std::size_t size = plan.graph.size();
    shift_to_last(plan, change.nodes[0]);
    shift(other, -std::int64_t{other.nodes[change.nodes[1]].address.value});
    change_topology(plan, change);
    for (const Node node : other.graph.nodes()) {
        Routing& routing = plan.nodes[Node(size + node.value)] = other.nodes[node];
        routing.address.value += size;
        for (Entry& entry : routing.table) {
            const bool stays_zero = entry.from == Address(0) && node != change.nodes[1];
            entry.from.value += stays_zero ? 0 : size;
        }
    }
    const Node far_end(size + change.nodes[1].value);
    label_link(plan, change.nodes[0], far_end, size);
    label_link(plan, far_end, change.nodes[0], 0);
}

// In a depth-first scheme, the lower neighbors are ancestors and the highest of them is the father.
Node father_of(const Plan& plan, Node node) {
    const std::size_t size = plan.graph.size();
    const auto number = [&](Node any) {
        return (plan.nodes[any].address.value + size - origin_of(plan)) % size;
    };
    Node father = no_node;
    for (const Link& link : plan.graph.links(node)) {
        if (number(link.to) < number(node) &&
            (father == no_node || number(link.to) > number(father))) {
            father = link.to;
        }
    }
    return father;
}

// The entry that labels the link to a neighbor with that neighbor's address, or null.
Entry* direct_label(Plan& plan, Node from, Node to) {
    Table& table = plan.nodes[from].table;
    const auto found = std::ranges::find(
        table, Entry{plan.nodes[to].address, Action::send(plan.graph.port_to(from, to))});
    return found == table.end() ? nullptr : &*found;
}

void remove_link(Plan& plan, const Change& change) {
    const Node a = change.nodes[0];
    const Node b = change.nodes[1];
    if (!labeled_ports(plan, a)[plan.graph.port_to(a, b).value] &&
        !labeled_ports(plan, b)[plan.graph.port_to(b, a).value]) {
        change_topology(plan, change);
        return;
    }
    const std::string link = fmt::format("the link from {} to {}", describe_node(plan.graph, a),
                                         describe_node(plan.graph, b));
    if (father_of(plan, a) == b || father_of(plan, b) == a || direct_label(plan, a, b) == nullptr ||
        direct_label(plan, b, a) == nullptr) {
        throw CannotAbsorb("{} is not a frond of a depth-first scheme: routes depend on it", link);
    }
    change_topology(plan, change);
    const Address origin(origin_of(plan));
    for (const auto& [end, far_end] : {std::pair(a, b), std::pair(b, a)}) {
        const Node father = father_of(plan, end);
        if (plan.nodes[far_end].address != origin || father == no_node) {
            continue;
        }
        if (Entry* entry = direct_label(plan, end, father)) {
            entry->from = origin;
            sort_table(plan.nodes[end].table);
        }
    }
    // Labels alone cannot show that the plan is a depth-first scheme.
    if (const std::string lost = find_lost_message(plan); !lost.empty()) {
        throw CannotAbsorb("{} is not a frond of a depth-first scheme: without it, {}", link, lost);
    }
}

}  // namespace

void edit_intervals(Plan& plan, const Change& change) {
    require_normal(plan);
    if (change.operation == Operation::shift) {
        shift(plan, change.amount);
    } else if (change.operation == Operation::add_node) {
        add_node(plan, change);
    } else if (change.operation == Operation::join) {
        join(plan, change);
    } else if (change.operation == Operation::remove_link) {
        remove_link(plan, change);
    } else {
        throw CannotAbsorb("interval labels absorb only add-node, remove-link, join and shift");
    }
}

}  // namespace waypost
