#include "control/lab/layout.h"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>
#include <unordered_set>
#include "control/machines/partition.h"

namespace waypost::lab {
namespace {

// Hands out the lowest numbers that are not in use.
class Numbers {
public:
    explicit Numbers(std::uint32_t first = 1) : next_(first) {}
    void reserve(std::uint32_t number) {
        used_.resize(std::max<std::size_t>(used_.size(), number + 1));
        used_[number] = true;
    }

    bool is_free(std::uint32_t number) const {
        return number >= next_ && (number >= used_.size() || !used_[number]);
    }
    std::uint32_t take() {
        while (!is_free(next_)) {
            ++next_;
        }
        return next_++;
    }

private:
    std::uint32_t next_;
    std::vector<bool> used_;
};

// The indexes of each machine.
class Indexes {
public:
    void reserve(std::uint32_t machine, int index) { of(machine).reserve(index); }
    // One that is free on both, which may be the same.
    int take(std::uint32_t machine, std::uint32_t other) {
        if (machine == other) {
            return static_cast<int>(of(machine).take());
        }
        int& index = next_shared_[std::minmax(machine, other)];
        while (!of(machine).is_free(index) || !of(other).is_free(index)) {
            ++index;
        }
        reserve(machine, index);
        reserve(other, index);
        return index;
    }

private:
    Numbers& of(std::uint32_t machine) {
        // Lower ones belong to what the kernel puts in each new namespace, and to host interfaces.
        return numbers_.try_emplace(machine, 32).first->second;
    }

    std::map<std::uint32_t, Numbers> numbers_;
    std::map<std::pair<std::uint32_t, std::uint32_t>, int> next_shared_;
};

// "São Paulo 2" becomes "s-o-paulo-2".
std::string plain_label(const std::string& text) {
    constexpr std::size_t longest = 40;
    std::string label;
    for (const unsigned char character : text.substr(0, longest)) {
        if (std::isalnum(character) != 0) {
            label += static_cast<char>(std::tolower(character));
        } else if (!label.empty() && label.back() != '-') {
            label += '-';
        }
    }
    return label.ends_with('-') ? label.substr(0, label.size() - 1) : label;
}

void name_hosts(std::vector<Member>& members) {
    std::unordered_set<std::string> taken = {"localhost"};
    for (const Member& member : members) {
        taken.insert(member.hostname);
    }
    for (Member& member : members) {
        if (!member.hostname.empty()) {
            continue;
        }
        std::string name = plain_label(member.name.empty() ? member.id : member.name);
        // A resolver takes a name that starts with a digit for an address.
        if (name.empty() || std::isdigit(name[0]) != 0) {
            name = "node" + (name.empty() ? std::to_string(member.host) : name);
        }
        while (!taken.insert(name).second) {
            name += "-" + std::to_string(member.host);
        }
        member.hostname = name;
    }
}

NodeMap<std::uint32_t> lay_out_members(State& state, const Graph& graph, Indexes& indexes,
                                       NodeMap<std::uint32_t>& machines) {
    std::vector<Member>& members = state.members.edit();
    Numbers free_hosts(0);
    std::unordered_map<std::string, std::size_t> known;
    for (std::size_t place = 0; place < members.size(); ++place) {
        Member& member = members[place];
        member.stage = Stage::leaving;
        free_hosts.reserve(member.host);
        known[member.id] = place;
    }
    if (const std::vector<Machine>& all = state.options.testbed.machines; !all.empty()) {
        for (const Node node : graph.nodes()) {
            const auto found = known.find(graph.id(node));
            machines[node] = found == known.end() ? no_machine : members[found->second].machine;
        }
        machines = share_out(graph, all, std::move(machines));
    }
    const std::unordered_set with_namespace(state.options.hosts.begin(), state.options.hosts.end());
    NodeMap<std::uint32_t> hosts;
    for (const Node node : graph.nodes()) {
        const Identity& identity = graph.identity(node);
        if (const auto found = known.find(identity.id); found != known.end()) {
            Member& member = members[found->second];
            member.stage = Stage::present;
            member.name = identity.name;
            hosts.push_back(member.host);
            continue;
        }
        const std::uint32_t host = free_hosts.take();
        const bool has_namespace =
            !state.options.edges.contains(identity.id) &&
            (state.options.all_hosts || with_namespace.contains(identity.id) ||
             state.options.outside == identity.id || state.options.attached.contains(identity.id));
        members.push_back({identity.id, identity.name, "", host,
                           indexes.take(machines[node], machines[node]), has_namespace,
                           Stage::joining, machines[node]});
        hosts.push_back(host);
    }
    std::sort(members.begin(), members.end(),
              [](const Member& a, const Member& b) { return a.host < b.host; });
    name_hosts(members);
    return hosts;
}

}  // namespace

void lay_out(State& state, const Graph& graph) {
    std::vector<Wire>& wires = state.wires.edit();
    Indexes indexes;
    std::unordered_map<std::uint32_t, Numbers> numbers;
    const auto key_of = [](std::uint64_t low, std::uint64_t high) { return low << 32 | high; };
    std::unordered_map<std::uint64_t, std::size_t> known;
    std::unordered_map<std::uint32_t, std::uint32_t> machine_of;
    for (const Member& member : state.members) {
        machine_of[member.host] = member.machine;
        indexes.reserve(member.machine, member.edge_index);
    }
    for (std::size_t place = 0; place < wires.size(); ++place) {
        Wire& wire = wires[place];
        wire.stage = Stage::leaving;
        known[key_of(wire.ends[0].host, wire.ends[1].host)] = place;
        for (const WireEnd& end : wire.ends) {
            indexes.reserve(machine_of[wire.ends[0].host], end.index);
            indexes.reserve(machine_of[wire.ends[1].host], end.index);
            numbers[end.host].reserve(end.number);
        }
    }
    NodeMap<std::uint32_t> machines(graph.size());
    const NodeMap<std::uint32_t> hosts = lay_out_members(state, graph, indexes, machines);
    // A node's new ends get their indexes in a row. A forwarder then has them side by side, and
    // finds a port's slot without a list.
    std::vector<int> fresh;
    NodeMap<std::size_t> first_ports;
    for (const Node node : graph.nodes()) {
        first_ports.push_back(fresh.size());
        for (const Link& link : graph.links(node)) {
            const auto [low, high] = std::minmax(hosts[node], hosts[link.to]);
            fresh.push_back(known.contains(key_of(low, high))
                                ? 0
                                : indexes.take(machines[node], machines[link.to]));
        }
    }
    const auto new_end = [&](Node node, Port port) {
        return WireEnd{hosts[node], numbers[hosts[node]].take(),
                       fresh[first_ports[node] + port.value - 1]};
    };
    for (const Node node : graph.nodes()) {
        for (const Link& link : graph.links(node)) {
            const std::uint32_t low = hosts[node];
            const std::uint32_t high = hosts[link.to];
            if (low > high) {
                continue;
            }
            if (const auto found = known.find(key_of(low, high)); found != known.end()) {
                wires[found->second].stage = Stage::present;
            } else {
                wires.push_back({{new_end(node, graph.link(link.to, link.back).back),
                                  new_end(link.to, link.back)}});
            }
        }
    }
}

void settle_stages(State& state, Stage gone) {
    const auto settle = [gone](auto& items) {
        std::erase_if(items, [gone](const auto& item) { return item.stage == gone; });
        for (auto& item : items) {
            item.stage = Stage::present;
        }
    };
    settle(state.members.edit());
    settle(state.wires.edit());
}

std::string host_lines(const State& state) {
    std::string text;
    for (const Member& member : state.members) {
        text += fmt::format("{0} {2}\n{1} {2}\n", state.options.subnets.ipv4_of(member.host),
                            state.options.subnets.ipv6_of(member.host), member.hostname);
    }
    return text;
}

}  // namespace waypost::lab
