#include "control/topology/paths.h"

#include <algorithm>
#include <queue>

#include "control/core/progress.h"
#include "control/topology/shapes.h"

namespace waypost {
namespace {

// Rings, tori and hypercubes, on which bounds rule out hardly any node as a centre.
bool all_nodes_are_alike(const Graph& graph) {
    for (const Node node : graph.nodes()) {
        if (graph.degree(node) != graph.degree(Node(0))) {
            return false;
        }
    }
    return has_equal_costs(graph) && find_lattice(graph);
}

}  // namespace

bool has_equal_costs(const Graph& graph) {
    const Link* first = nullptr;
    for (const Node node : graph.nodes()) {
        for (const Link& link : graph.links(node)) {
            first = first == nullptr ? &link : first;
            if (link.cost != first->cost) {
                return false;
            }
        }
    }
    return true;
}

Graph with_unit_costs(const Graph& graph) {
    Graph result;
    NodeMap<std::vector<Link>> links(graph.size());
    for (const Node node : graph.nodes()) {
        result.add_node({});
        for (const Link& link : graph.links(node)) {
            links[node].push_back({link.to, link.back});
        }
    }
    result.assign_links(std::move(links));
    return result;
}

PathSearch::PathSearch(const Graph& graph)
    : graph_(&graph), equal_costs_(has_equal_costs(graph)), marks_(graph.size()) {}

void PathSearch::run(std::span<const Node> sources, SearchLimit limit) {
    for (const Node node : order_) {
        marks_[node] = Mark();
    }
    order_.assign(sources.begin(), sources.end());
    for (const Node source : sources) {
        marks_[source].cost = 0;
    }
    if (equal_costs_) {
        breadth_first(limit);
    } else {
        cheapest_first(limit);
    }
}

Node PathSearch::parent(Node node) const {
    return port(node) == no_port ? no_node : graph_->link(node, port(node)).to;
}

void PathSearch::breadth_first(SearchLimit limit) {
    const std::size_t most = std::min(limit.nodes, marks_.size());
    for (std::size_t next = 0; next < order_.size() && order_.size() < most; ++next) {
        const Distance here = distance(order_[next]);
        for (const Link& link : graph_->links(order_[next])) {
            if (!reached(link.to)) {
                const Distance there = {here.cost + link.cost, here.hops + 1};
                if (order_.size() >= most || there >= limit.below) {
                    return;
                }
                if (limit.admits(link.to, there.cost)) {
                    marks_[link.to] = {there.cost, there.hops, link.back};
                    order_.push_back(link.to);
                }
            }
        }
    }
}

void PathSearch::cheapest_first(SearchLimit limit) {
    using Waiting = std::pair<Distance, Node>;
    std::priority_queue<Waiting, std::vector<Waiting>, std::greater<>> queue;
    for (const Node source : order_) {
        queue.emplace(distance(source), source);
    }
    order_.clear();
    while (!queue.empty()) {
        const auto [here, node] = queue.top();
        queue.pop();
        if (here != distance(node)) {
            continue;
        }
        if (order_.size() >= limit.nodes) {
            marks_[node] = Mark();
            continue;
        }
        order_.push_back(node);
        for (const Link& link : graph_->links(node)) {
            const Distance there = {here.cost + link.cost, here.hops + 1};
            if (there < distance(link.to) && there < limit.below &&
                limit.admits(link.to, there.cost)) {
                marks_[link.to] = {there.cost, there.hops, link.back};
                queue.emplace(there, link.to);
            }
        }
    }
}

// Each search bounds every node's eccentricity from below. Searching in turn from the most
// promising node and from the node farthest from it settles most graphs in a few rounds.
Centre find_centre(const Graph& graph) {
    PathSearch search(graph);
    Progress progress("Finding a centre", graph.size());
    NodeMap<double> at_least(graph.size());
    NodeMap<bool> searched(graph.size());
    Centre best = {no_node, Distance().cost};
    const auto search_from = [&](Node source) {
        search.run(source);
        searched[source] = true;
        progress.advance();
        const double eccentricity = search.cost(search.order().back());
        if (eccentricity < best.radius) {
            best = {source, eccentricity};
        }
        for (const Node node : graph.nodes()) {
            at_least[node] =
                std::max({at_least[node], search.cost(node), eccentricity - search.cost(node)});
        }
    };
    const auto promise = [&](Node node) {
        return std::pair(at_least[node], graph.size() - graph.degree(node));
    };
    if (all_nodes_are_alike(graph)) {
        search_from(Node(0));
        return best;
    }
    while (true) {
        Node candidate = no_node;
        for (const Node node : graph.nodes()) {
            if (!searched[node] && exceeds(best.radius, at_least[node]) &&
                (candidate == no_node || promise(node) < promise(candidate))) {
                candidate = node;
            }
        }
        if (candidate == no_node) {
            return best;
        }
        search_from(candidate);
        if (!searched[search.order().back()]) {
            search_from(search.order().back());
        }
    }
}

}  // namespace waypost
