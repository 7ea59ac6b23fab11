#include "control/plan/foreign.h"

#include <algorithm>
#include <unordered_map>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/plan/route.h"
#include "control/plan/structure.h"

namespace waypost {
namespace {

// The graph's node for each of the plan's.
NodeMap<Node> places_in(const Graph& graph, const Graph& own) {
    std::unordered_map<std::string, Node> left;
    for (const Node node : graph.nodes()) {
        left[graph.id(node)] = node;
    }
    NodeMap<Node> places;
    for (const Node node : own.nodes()) {
        const auto found = left.find(own.id(node));
        if (found == left.end()) {
            throw InputError("it has a node {}, which the topology lacks", excerpt(own.id(node)));
        }
        places.push_back(found->second);
        left.erase(found);
    }
    for (const Node node : graph.nodes()) {
        if (left.contains(graph.id(node))) {
            throw InputError("it lacks the node {}", excerpt(graph.id(node)));
        }
    }
    return places;
}

bool spreads_over(const Routing& routing, Port port) {
    return std::ranges::any_of(routing.groups, [&](const std::vector<Port>& group) {
        return std::ranges::count(group, port) > 0;
    });
}

}  // namespace

Plan fitted_to(Plan plan, const Graph& graph) {
    const Graph own = std::move(plan.graph);
    const NodeMap<Node> places = places_in(graph, own);
    NodeMap<Routing> routings(graph.size());
    NodeMap<std::vector<Link>> links(graph.size());
    NodeMap<std::vector<Detour>> detours(plan.detours.size());
    for (const Node node : own.nodes()) {
        const Node place = places[node];
        routings[place] = std::move(plan.nodes[node]);
        if (plan.is_protected()) {
            detours[place] = std::move(plan.detours[node]);
        }
        for (const Link& link : own.links(node)) {
            const Port port = graph.port_to(place, places[link.to]);
            if (port == no_port) {
                throw InputError("it has a link from {} to {}, which the topology lacks",
                                 excerpt(own.id(node)), excerpt(own.id(link.to)));
            }
            links[place].push_back({places[link.to], link.back, graph.link(place, port).cost});
        }
        for (const Link& link : own.degree(node) < graph.degree(place) ? graph.links(place)
                                                                       : std::span<const Link>()) {
            if (std::ranges::count(links[place], link.to, &Link::to) == 0) {
                throw InputError("it lacks the link from {} to {}", excerpt(graph.id(place)),
                                 excerpt(graph.id(link.to)));
            }
        }
    }
    plan.graph = Graph();
    for (const Node node : graph.nodes()) {
        plan.graph.add_node(graph.identity(node));
    }
    plan.graph.assign_links(std::move(links));
    plan.nodes = std::move(routings);
    plan.detours = std::move(detours);
    // What a scheme keeps there goes by the order of the nodes.
    if (!std::ranges::is_sorted(places)) {
        plan.memory.clear();
    }
    return plan;
}

bool may_route_over(const Plan& plan, Node a, Node b) {
    constexpr std::size_t most_for_all_pairs = 2048;
    const Graph& graph = plan.graph;
    if (spreads_over(plan.nodes[a], graph.port_to(a, b)) ||
        spreads_over(plan.nodes[b], graph.port_to(b, a))) {
        return true;
    }
    // Under these kinds a node treats all messages for one destination alike, wherever they began.
    std::vector<Node> sources = {a, b};
    if (plan.kind != Kind::interval && plan.kind != Kind::prefix) {
        const auto has_groups = [](const Routing& routing) { return !routing.groups.empty(); };
        if (graph.size() > most_for_all_pairs || std::ranges::any_of(plan.nodes, has_groups)) {
            return true;
        }
        for (const Node node : graph.nodes()) {
            sources.push_back(node);
        }
    }
    const auto is_the_link = [&](Node from, Node to) {
        return std::minmax(from, to) == std::minmax(a, b);
    };
    for (const Node from : sources) {
        for (const Node to : graph.nodes()) {
            const std::vector<Node> path = follow(plan, from, to).path;
            if (std::ranges::adjacent_find(path, is_the_link) != path.end()) {
                return true;
            }
        }
    }
    return false;
}

}  // namespace waypost
