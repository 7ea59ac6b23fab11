#include "control/analysis/sweep.h"

#include <fmt/core.h>

#include <algorithm>

#include "control/analysis/link_cut.h"
#include "control/plan/route.h"

namespace waypost {
namespace {

struct Destination {
    Node node;
    Address address;
    std::string_view bits;
};

// From some destination on, the node sends on this port; no_port if no entry matches.
struct Turn {
    Node node;
    Port port;
};

// By the destination's place in the order of addresses. Of a node's turns at one place, the last
// counts.
using Turns = std::vector<std::vector<Turn>>;

std::vector<Destination> sorted_destinations(const Plan& plan) {
    std::vector<Destination> destinations;
    for (const Node node : plan.graph.nodes()) {
        destinations.push_back({node, plan.nodes[node].address, plan.nodes[node].bits});
        for (const Bits& former : plan.nodes[node].former_bits) {
            destinations.push_back({node, {}, former});
        }
    }
    std::ranges::sort(destinations, {},
                      [](const Destination& one) { return std::pair(one.address, one.bits); });
    return destinations;
}

void add_intervals(Node node, const Table& table, const std::vector<Destination>& sorted,
                   Turns& turns) {
    if (!table.empty()) {
        turns[0].push_back({node, table.back().action.port()});
    }
    for (const Entry& entry : table) {
        const auto first = std::ranges::lower_bound(sorted, entry.from, {}, &Destination::address);
        turns[first - sorted.begin()].push_back({node, entry.action.port()});
    }
}

// A prefix matches a run of the sorted addresses, and such runs nest.
void add_prefixes(Node node, std::vector<PrefixEntry> entries,
                  const std::vector<Destination>& sorted, Turns& turns) {
    std::ranges::sort(entries, {}, &PrefixEntry::prefix);
    std::vector<std::pair<std::size_t, Port>> open;  // where each run ends, the innermost last
    const auto close_up_to = [&](std::size_t place) {
        while (!open.empty() && open.back().first <= place) {
            const std::size_t end = open.back().first;
            open.pop_back();
            turns[end].push_back({node, open.empty() ? no_port : open.back().second});
        }
    };
    for (const PrefixEntry& entry : entries) {
        const auto first = std::ranges::lower_bound(sorted, std::string_view(entry.prefix), {},
                                                    &Destination::bits);
        const auto end = std::partition_point(first, sorted.end(), [&](const Destination& one) {
            return one.bits.starts_with(entry.prefix);
        });
        close_up_to(first - sorted.begin());
        turns[first - sorted.begin()].push_back({node, entry.port});
        open.emplace_back(end - sorted.begin(), entry.port);
    }
    close_up_to(sorted.size());
}

std::string complaint(const Plan& plan, Node from, const Destination& to) {
    const Route route = plan.kind == Kind::prefix ? follow_bits(plan, from, to.node, Bits(to.bits))
                                                  : follow(plan, from, to.node);
    const bool current = to.bits == plan.nodes[to.node].bits;
    return fmt::format("a message from {} to {}{} {}", plan.graph.id(from), plan.graph.id(to.node),
                       current ? "" : " by its former address " + Bits(to.bits), route.failure);
}

}  // namespace

std::optional<std::string> sweep_delivery(const Plan& plan) {
    const auto only_sends = [](const Routing& routing) {
        return std::ranges::all_of(
            routing.table, [](const Entry& entry) { return entry.action.verb == Verb::send; });
    };
    if (plan.kind == Kind::path || plan.kind == Kind::legs ||
        !std::ranges::all_of(plan.nodes, only_sends)) {
        return std::nullopt;
    }
    const std::vector<Destination> sorted = sorted_destinations(plan);
    Turns turns(sorted.size() + 1);
    std::vector<Node> loose;  // the nodes without a parent in the forest
    for (const Node node : plan.graph.nodes()) {
        add_intervals(node, plan.nodes[node].table, sorted, turns);
        add_prefixes(node, plan.nodes[node].prefixes, sorted, turns);
        loose.push_back(node);
    }
    LinkCutForest forest(plan.graph.size());
    NodeMap<Port> ports(plan.graph.size());
    for (std::size_t place = 0; place < sorted.size(); ++place) {
        for (const auto [node, port] : turns[place]) {
            ports[node] = port;
            forest.cut(node);
            loose.push_back(node);
        }
        const Node to = sorted[place].node;
        forest.cut(to);
        std::ranges::sort(loose);
        loose.erase(std::unique(loose.begin(), loose.end()), loose.end());
        for (const Node node : loose) {
            if (node != to && (ports[node] == no_port ||
                               !forest.link(node, plan.graph.link(node, ports[node]).to))) {
                return complaint(plan, node, sorted[place]);
            }
        }
        loose = {to};
    }
    return "";
}

}  // namespace waypost
