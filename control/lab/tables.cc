#include "control/lab/tables.h"

#include <algorithm>
#include <unordered_map>

#include "control/lab/wiring/wiring.h"
#include "control/plan/image.h"
#include "dataplane/abi/image.h"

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

Images compile(const Lab& lab, const Plans& plans) {
    Images images;
    for (const Plan& plan : plans.in_force()) {
        const ImageCompiler compiler(plan);
        const NodeMap<std::uint32_t> hosts = hosts_of(lab.state, plan.graph);
        const auto ends = ends_of(lab, plan.graph);
        const auto directory = std::make_shared<Words>(
            compiler.directory(hosts, plans.hop_limit, lab.state.options.subnets));
        for (const Node node : plan.graph.nodes()) {
            if (const Options& options = lab.state.options;
                !options.outside.empty() && plan.graph.id(node) == options.outside) {
                (*directory)[WP_DIRECTORY_OUTSIDE] = 1 + hosts[node];
                (*directory)[WP_DIRECTORY_IPV4_ROOM] = (1U << (32 - options.subnets.ipv4_bits)) - 1;
            }
            Words slots;
            for (const WireEnd* end : ends[node]) {
                slots.push_back(lab.slot(*end));
            }
            images[hosts[node]] = {hosts[node], compiler.image(node, slots), directory};
        }
    }
    return images;
}

Groups members_by_backend(const Lab& lab) {
    Groups groups;
    std::map<const Backend*, std::size_t> places;
    for (const Member& member : lab.state.members) {
        const auto [place, is_new] = places.try_emplace(&lab.backend(member), groups.size());
        (is_new ? groups.emplace_back() : groups[place->second]).push_back(&member);
    }
    return groups;
}

Groups members_of_dead_backends(const Lab& lab) {
    // Where all nodes share one, the list need not be read.
    const Member& first = lab.state.members.front();
    if (lab.state.options.planes.size() == 1 && !lab.traits(first).alone &&
        !lab.traits(first).elsewhere && lab.is_alive(first)) {
        return {};
    }
    Groups groups = members_by_backend(lab);
    std::erase_if(groups, [&](Members members) { return lab.is_alive(*members.front()); });
    return groups;
}

Rollout rollout_of(Lab& lab, const Groups& groups) {
    const auto ends = wiring_of(lab)->ends_outside_memory();
    std::vector<Rollout::Site> sites;
    for (const Members members : groups) {
        Rollout::Site& site = sites.emplace_back(Rollout::Site{&lab.dataplane(*members.front())});
        for (const Member* member : members) {
            site.hosts.push_back(member->host);
            for (const auto& [wire, side] : ends.empty() ? Lab::Ends() : ends[member->host]) {
                site.link_slots.push_back(lab.slot(wire->ends[side]));
            }
        }
    }
    return Rollout(std::move(sites));
}

Rollout rollout_of(Lab& lab) {
    Groups groups = members_by_backend(lab);
    std::erase_if(groups, [&](Members members) { return !lab.is_alive(*members.front()); });
    return rollout_of(lab, groups);
}

void mark_backends_ready(const Lab& lab) {
    for (const std::vector<const Member*>& members : members_of_dead_backends(lab)) {
        lab.backend(*members.front()).mark_ready();
    }
}

}  // namespace waypost::lab
