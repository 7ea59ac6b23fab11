#include "control/analysis/properties.h"

#include <algorithm>
#include <map>

#include "control/plan/labels.h"
#include "control/plan/route.h"
#include "control/plan/routes_to.h"
#include "control/plan/structure.h"
#include "control/plan/tables.h"
#include "control/topology/components.h"

namespace waypost {
namespace {

bool has_label(const Routing& routing, Address label) {
    return std::ranges::binary_search(routing.table, label, {}, &Entry::from);
}

template <typename Fails>
Node first_node_that(const Plan& plan, Fails fails) {
    for (const Node node : plan.graph.nodes()) {
        if (plan.graph.degree(node) > 0 && fails(plan.nodes[node])) {
            return node;
        }
    }
    return no_node;
}

bool reaches_directly(const Plan& plan, Node from, const Link& link) {
    if (plan.kind != Kind::interval) {
        return follow(plan, from, link.to).path.size() == 2;
    }
    const Routing& routing = plan.nodes[from];
    const Entry* entry = find_entry(routing.table, plan.nodes[link.to].address);
    return entry != nullptr && ports_of(routing, entry->action) ==
                                   std::vector{plan.graph.link(link.to, link.back).back};
}

// Kinds prefix and path. Following each route would scan a hub's table once for each of its links.
bool reaches_all_by_bits(const Plan& plan, Node from) {
    const Routing& routing = plan.nodes[from];
    std::map<std::string_view, Port> ports;
    for (const PrefixEntry& entry : routing.prefixes) {
        ports.emplace(entry.prefix, entry.port);
    }
    const bool strips = plan.kind == Kind::path;
    return std::ranges::all_of(plan.graph.links(from), [&](const Link& link) {
        const Routing& target = plan.nodes[link.to];
        std::string_view bits = target.bits;
        bits.remove_prefix(strips && bits.starts_with(routing.bits) ? routing.bits.size() : 0);
        // The longest match is a prefix of what the address shares with the entry before it.
        for (std::string_view key = bits; ports.upper_bound(key) != ports.begin();) {
            const auto& [prefix, port] = *std::prev(ports.upper_bound(key));
            if (key.starts_with(prefix)) {
                const std::string_view rest = bits.substr(prefix.size());
                return plan.graph.link(from, port).to == link.to &&
                       (!strips || rest.empty() || accepts(target, rest));
            }
            key = {key.begin(), std::ranges::mismatch(key, prefix).in1};
        }
        return false;
    });
}

bool reaches_all_directly(const Plan& plan, Node from) {
    if (uses_bits(plan.kind)) {
        return reaches_all_by_bits(plan, from);
    }
    return std::ranges::all_of(plan.graph.links(from), [&](const Link& link) {
        return reaches_directly(plan, from, link);
    });
}

// `ascending` lists the nodes by address, the order in which RoutesTo is fastest.
std::size_t index_of(const Plan& plan, const std::vector<Node>& ascending) {
    std::size_t index = 0;
    RoutesTo routes(plan);
    for (const Node node : ascending) {
        const Routing& routing = plan.nodes[node];
        const Entry* entry = find_entry(routing.table, routing.address);
        if (entry == nullptr) {
            continue;
        }
        routes.aim(node);
        for (const Port port : ports_of(routing, entry->action)) {
            const Node neighbor = plan.graph.link(node, port).to;
            if (routes.arrives(neighbor)) {
                index = std::max<std::size_t>(index, 1 + routes.length(neighbor).hops);
            }
        }
    }
    return index;
}

// Whether an interval starts after `low` and not after `high`, around the end if need be.
bool has_label_within(const Table& table, Address low, Address high) {
    const auto next = std::ranges::upper_bound(table, low, {}, &Entry::from);
    if (low < high) {
        return next != table.end() && next->from <= high;
    }
    return next != table.end() || table.front().from <= high;
}

void add_interval_properties(const Plan& plan, Properties& properties) {
    std::vector<Node> ascending = all_nodes(plan.graph);
    std::ranges::sort(ascending, {}, [&](Node node) { return plan.nodes[node].address; });
    properties.index = index_of(plan, ascending);
    properties.sequential = first_not_sequential(plan) == no_node;
    properties.zero_biased = first_not_zero_biased(plan) == no_node;

    const std::size_t size = ascending.size();
    const auto address = [&](std::size_t rank) { return plan.nodes[ascending[rank]].address; };
    bool strict = true;
    for (std::size_t rank = 0; rank < size; ++rank) {
        const Table& table = plan.nodes[ascending[rank]].table;
        if (table.empty()) {
            continue;
        }
        strict =
            strict && (has_label_within(table, address((rank + size - 1) % size), address(rank)) ||
                       has_label_within(table, address(rank), address((rank + 1) % size)));
    }
    properties.linear = first_that_wraps(plan) == no_node;
    properties.strict = strict;
}

}  // namespace

bool is_neighborly(const Plan& plan) {
    for (const Node node : plan.graph.nodes()) {
        if (!reaches_all_directly(plan, node)) {
            return false;
        }
    }
    return true;
}

Node first_not_sequential(const Plan& plan) {
    return first_node_that(plan, [&](const Routing& routing) {
        return !has_label(routing, Address((routing.address.value + 1) % plan.graph.size()));
    });
}

Node first_not_zero_biased(const Plan& plan) {
    return first_node_that(plan, [](const Routing& routing) {
        return routing.address != Address(0) && !has_label(routing, Address(0));
    });
}

Properties find_properties(const Plan& plan) {
    Properties properties{.neighborly = is_neighborly(plan)};
    if (plan.kind == Kind::interval) {
        add_interval_properties(plan, properties);
    }
    if (uses_bits(plan.kind)) {
        properties.strict = !first_nested_addresses(plan);
    }
    if (plan.kind != Kind::legs) {
        std::size_t most = 0;
        for (const Routing& routing : plan.nodes) {
            most = std::max(most, most_labels_on_a_link(routing));
        }
        properties.labels_a_link = most;
        properties.links_unused = unused_links(plan).size();
    }
    return properties;
}

}  // namespace waypost
