#include "control/lab/parts/tunnels.h"

#include <arpa/inet.h>

#include <set>

#include "control/core/error.h"

namespace waypost::lab {
namespace {

// Zeros for an empty text.
TunnelAddress tunnel_address(const std::string& text) {
    TunnelAddress address{};
    const std::string as_ipv6 = text.find(':') == std::string::npos ? "::ffff:" + text : text;
    inet_pton(AF_INET6, as_ipv6.c_str(), address.data());
    return address;
}

TunnelPeer open_tunnels_at(const Lab& lab, const Member& member) {
    const Machine& machine = lab.state.options.testbed.machines[member.machine];
    const TunnelSettings settings{std::stoull(lab.state.token, nullptr, 16),
                                  tunnel_address(machine.address), tunnel_address(machine.gateway),
                                  machine.port, lab.edge_slot(member)};
    auto peer = item_of<TunnelPeer>(lab.backend(member).client()->ask(
        {Request::open_tunnels, 0, bytes_of(&settings, 1) + machine.device}));
    peer.machine = member.machine;
    return peer;
}

void keep_path(State& state, std::uint32_t from, const TunnelPath& path, const TunnelPeer& peer) {
    const std::vector<Machine>& machines = state.options.testbed.machines;
    if (path.mtu == 0) {
        throw Failure(
            "no UDP gets from {} at {} to {} at {}, port {}, and back; open a port in the "
            "firewalls and name it in waypost_port, or choose other addresses by waypost_address",
            machines[from].name, machines[from].address, machines[path.machine].name,
            machines[path.machine].address, peer.ports[0]);
    }
    state.tunnels[{from, path.machine}] = {path.mtu, path.round_trip / 2};
}

}  // namespace

std::map<std::uint32_t, const Member*> members_by_machine(const Lab& lab) {
    std::map<std::uint32_t, const Member*> found;
    for (const Member& member : lab.state.members) {
        found.emplace(member.machine, &member);
    }
    return found;
}

void join_machines(Lab& lab, std::optional<std::uint32_t> restarted) {
    std::map<std::uint32_t, const Member*> running = members_by_machine(lab);
    std::erase_if(running, [&](const auto& each) { return !lab.backend(*each.second).process(); });
    std::map<std::uint32_t, std::set<std::uint32_t>> neighbors;
    for (const Wire& wire : lab.state.wires) {
        const std::uint32_t one = lab.member(wire.ends[0].host).machine;
        const std::uint32_t other = lab.member(wire.ends[1].host).machine;
        if (one != other && running.contains(one) && running.contains(other)) {
            neighbors[one].insert(other);
            neighbors[other].insert(one);
        }
    }
    const auto client = [&](std::uint32_t machine) {
        return lab.backend(*running[machine]).client();
    };
    // A pair that shared no link for a while is measured anew.
    std::erase_if(lab.state.tunnels, [&](const auto& tunnel) {
        const auto [from, to] = tunnel.first;
        return from == restarted || to == restarted || !neighbors.contains(from) ||
               !neighbors[from].contains(to);
    });
    std::map<std::uint32_t, TunnelPeer> peers;
    for (const auto& [machine, its_neighbors] : neighbors) {
        peers[machine] = open_tunnels_at(lab, *running[machine]);
    }
    for (const auto& [machine, its_neighbors] : neighbors) {
        std::vector<TunnelPeer> its_peers;
        for (const std::uint32_t other : its_neighbors) {
            its_peers.push_back(peers[other]);
        }
        client(machine)->ask({Request::set_peers, 0, bytes_of(its_peers.data(), its_peers.size())});
    }
    std::map<std::uint32_t, FileDescriptor> probing;
    for (const auto& [machine, its_neighbors] : neighbors) {
        Words unknown(its_neighbors.begin(), its_neighbors.end());
        std::erase_if(unknown, [&, from = machine](std::uint32_t to) {
            return lab.state.tunnels.contains({from, to});
        });
        if (!unknown.empty()) {
            probing[machine] = client(machine)->call(
                {Request::probe_peers, 0, bytes_of(unknown.data(), unknown.size())});
        }
    }
    for (const auto& [machine, connection] : probing) {
        for (const TunnelPath& path : items_of<TunnelPath>(client(machine)->receive(connection))) {
            keep_path(lab.state, machine, path, peers[path.machine]);
        }
    }
}

std::uint64_t delay_between(const State& state, std::uint32_t from, std::uint32_t to) {
    const auto found = state.tunnels.find({from, to});
    return found == state.tunnels.end() ? 0 : found->second.delay;
}

}  // namespace waypost::lab
