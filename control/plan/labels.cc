#include "control/plan/labels.h"

#include <algorithm>

#include "control/plan/tables.h"
#include "control/topology/components.h"

namespace waypost {

std::vector<bool> labeled_ports(const Plan& plan, Node node) {
    const Routing& routing = plan.nodes[node];
    std::vector<bool> labeled(plan.graph.degree(node) + 1);
    for (const Entry& entry : routing.table) {
        for (const Port port : ports_of(routing, entry.action)) {
            labeled[port.value] = true;
        }
    }
    for (const PrefixEntry& entry : routing.prefixes) {
        labeled[entry.port.value] = true;
    }
    return labeled;
}

std::vector<std::pair<Node, Node>> unused_links(const Plan& plan) {
    NodeMap<std::vector<bool>> labeled;
    std::vector<std::pair<Node, Node>> unused;
    for (const Node node : plan.graph.nodes()) {
        labeled.push_back(labeled_ports(plan, node));
        std::size_t port = 0;
        for (const Link& link : plan.graph.links(node)) {
            const bool here = labeled[node][++port];
            if (link.to < node && !here && !labeled[link.to][link.back.value]) {
                unused.emplace_back(link.to, node);
            }
        }
    }
    return unused;
}

Node first_that_wraps(const Plan& plan) {
    if (plan.graph.size() < 2) {
        return no_node;
    }
    std::vector<Node> lowest = all_nodes(plan.graph);
    std::ranges::partial_sort(lowest, lowest.begin() + 2, {},
                              [&](Node node) { return plan.nodes[node].address; });
    for (const Node node : plan.graph.nodes()) {
        const Table& table = plan.nodes[node].table;
        const Address lowest_other = plan.nodes[lowest[node == lowest[0] ? 1 : 0]].address;
        if (!table.empty() && table.front().from > lowest_other) {
            return node;
        }
    }
    return no_node;
}

std::optional<std::pair<Node, Node>> first_nested_addresses(const Plan& plan) {
    const auto name = [&](Node node) { return std::string_view(plan.nodes[node].bits); };
    std::vector<Node> nodes = all_nodes(plan.graph);
    std::ranges::sort(nodes, {}, name);
    const auto found = std::ranges::adjacent_find(
        nodes, [&](Node first, Node second) { return name(second).starts_with(name(first)); });
    return found == nodes.end() ? std::nullopt : std::optional(std::pair(found[0], found[1]));
}

}  // namespace waypost
