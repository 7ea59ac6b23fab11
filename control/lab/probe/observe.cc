#include "control/lab/probe/observe.h"

#include "control/lab/wiring/wiring.h"
#include "control/system/namespaces.h"

namespace waypost::lab {

std::vector<NodeStatistics> statistics(Lab& lab, std::chrono::milliseconds metering) {
    const Graph graph = lab.plans(lab.generation()).whole.graph;
    const NodeMap<std::uint32_t> hosts = hosts_of(lab.state, graph);
    const auto ends = ends_of(lab, graph);
    std::vector<NodeStatistics> nodes;
    std::vector<Node> node_of(lab.state.members.back().host + 1, no_node);
    for (const Node node : graph.nodes()) {
        node_of[hosts[node]] = node;
        nodes.push_back({graph.id(node),
                         graph.name(node),
                         lab.state.options.subnets.ipv4_of(hosts[node]),
                         false,
                         {},
                         lab.generation().epoch});
    }
    const std::unique_ptr<Wiring> wiring = wiring_of(lab);
    for (std::vector<const Member*>& members : members_by_backend(lab)) {
        std::erase_if(members, [&](const Member* each) { return node_of[each->host] == no_node; });
        if (members.empty() || !lab.is_alive(*members.front())) {
            continue;
        }
        if (metering.count() > 0) {
            lab.dataplane(*members.front()).meter(metering);
        }
        Words slots;
        for (const Member* member : members) {
            slots.push_back(lab.edge_slot(*member));
            for (const WireEnd* end : ends[node_of[member->host]]) {
                slots.push_back(lab.slot(*end));
            }
        }
        const std::vector<wp_counters> counters = lab.dataplane(*members.front()).counters(slots);
        auto next = counters.begin();
        for (const Member* member : members) {
            const Node node = node_of[member->host];
            NodeStatistics& found = nodes[node.value];
            found.alive = true;
            found.ports.emplace_back(0, "", *next++);
            for (const Link& link : graph.links(node)) {
                found.ports.emplace_back(found.ports.size(), graph.id(link.to), *next++);
            }
            if (std::ranges::all_of(wiring->namespaces_of(*member), namespace_exists)) {
                wiring->add_driver_drops(*member, ends[node], found.ports);
            }
        }
    }
    for (const Wire& wire : lab.state.wires) {
        for (const int side : {0, 1}) {
            const std::uint64_t rate = wire.from[side].timing.rate;
            const Node from = node_of[wire.ends[side].host];
            const Node to = node_of[wire.ends[1 - side].host];
            if (rate != 0 && from != no_node && to != no_node && nodes[from.value].alive) {
                nodes[from.value].ports[graph.port_to(from, to).value].rate = rate;
            }
        }
    }
    return nodes;
}

}  // namespace waypost::lab
