#include "control/lab/tables.h"

#include <algorithm>
#include <unordered_map>

#include "control/fabric/admission.h"
#include "control/plan/image.h"
#include "control/schemes/reroute.h"
#include "control/topology/components.h"

namespace waypost::lab {

NodeMap<std::uint32_t> hosts_of(const State& state, const Graph& graph) {
    std::unordered_map<std::string, std::uint32_t> by_id;
    for (const Member& member : state.members) {
        by_id[member.id] = member.host;
    }
    NodeMap<std::uint32_t> hosts;
    for (const Node node : graph.nodes()) {
        hosts.push_back(by_id.at(graph.id(node)));
    }
    return hosts;
}

NodeMap<std::vector<const WireEnd*>> ends_of(const Lab& lab, const Graph& graph) {
    const std::vector<Lab::Ends> at_host = lab.ends_by_host();
    const NodeMap<std::uint32_t> hosts = hosts_of(lab.state, graph);
    NodeMap<std::vector<const WireEnd*>> ends(graph.size());
    std::vector<const WireEnd*> towards(at_host.size());
    for (const Node node : graph.nodes()) {
        for (const auto& [wire, side] : at_host[hosts[node]]) {
            towards[wire->ends[1 - side].host] = &wire->ends[side];
        }
        for (const Link& link : graph.links(node)) {
            ends[node].push_back(towards[hosts[link.to]]);
        }
    }
    return ends;
}

Plans plans_for(const State& state, Plan whole) {
    Plans plans{std::move(whole)};
    plans.hop_limit = admit(plans.whole);
    if (std::ranges::none_of(state.wires, &Wire::avoided)) {
        return plans;
    }
    const NodeMap<std::uint32_t> hosts = hosts_of(state, plans.whole.graph);
    std::map<std::uint32_t, Node> nodes;
    for (const Node node : plans.whole.graph.nodes()) {
        nodes[hosts[node]] = node;
    }
    Graph usable = plans.whole.graph;
    for (const Wire& wire : state.wires) {
        if (wire.avoided && wire.stage != Stage::leaving) {
            usable.remove_link(nodes.at(wire.ends[0].host), nodes.at(wire.ends[1].host));
        }
    }
    if (usable.link_count() < plans.whole.graph.link_count()) {
        for (const std::vector<Node>& part : components(usable)) {
            plans.parts.push_back(reroute(plans.whole, subgraph(usable, part)));
            plans.hop_limit = std::max(plans.hop_limit, admit(plans.parts.back()));
        }
    }
    return plans;
}

Images compile(const Lab& lab, const Plans& plans) {
    Images images;
    for (const Plan& plan : plans.in_force()) {
        const ImageCompiler compiler(plan);
        const NodeMap<std::uint32_t> hosts = hosts_of(lab.state, plan.graph);
        const auto ends = ends_of(lab, plan.graph);
        const auto directory = std::make_shared<Words>(
            compiler.directory(hosts, plans.hop_limit, lab.state.options.subnets));
        for (const Node node : plan.graph.nodes()) {
            Words slots;
            for (const WireEnd* end : ends[node]) {
                slots.push_back(lab.slot(*end));
            }
            images[hosts[node]] = {hosts[node], compiler.image(node, slots), directory};
        }
    }
    return images;
}

std::vector<std::vector<const Member*>> members_by_dataplane(const Lab& lab) {
    std::vector<std::vector<const Member*>> groups;
    std::vector<const Member*> sharing;
    for (const Member& member : lab.state.members) {
        (member.plane == Plane::dpdk ? groups.emplace_back() : sharing).push_back(&member);
    }
    if (!sharing.empty()) {
        groups.push_back(std::move(sharing));
    }
    return groups;
}

void for_each_dataplane(Lab& lab, const std::function<void(Dataplane&, Members)>& visit) {
    for (const std::vector<const Member*>& members : members_by_dataplane(lab)) {
        const Member& first = *members.front();
        if (first.plane != Plane::dpdk || first.stage != Stage::leaving || lab.is_alive(first)) {
            visit(lab.dataplane(first), members);
        }
    }
}

void mark_forwarders_ready(const Lab& lab) {
    for (const std::vector<const Member*>& members : members_by_dataplane(lab)) {
        if (!lab.is_alive(*members.front())) {
            lab.forwarder(*members.front()).mark_ready();
        }
    }
}

void install(Dataplane& dataplane, Members members, std::uint8_t epoch, const Images& images) {
    std::vector<NodeImage> served;
    for (const Member* member : members) {
        if (const auto found = images.find(member->host); found != images.end()) {
            served.push_back(found->second);
        }
    }
    dataplane.install(epoch, served);
}

}  // namespace waypost::lab
