#include "control/schemes/legs/vicinities.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "control/core/parallel.h"
#include "control/core/random.h"
#include "control/topology/components.h"

namespace waypost {
namespace {

using Near = Vicinities::Near;

// Ties must fall the same way everywhere, or a vicinity would not hold the paths into it.
std::vector<Near> find_nearest(PathSearch& search, Node node, std::size_t count) {
    search.run(node, {.nodes = count});
    const Distance radius = search.distance(search.order().back());
    search.run(node, {.below = {radius.cost, radius.hops + 1}});
    std::vector<std::pair<Distance, Node>> found;
    for (const Node reached : search.order()) {
        found.emplace_back(search.distance(reached), reached);
    }
    count = std::min(count, found.size());
    std::ranges::nth_element(found, found.begin() + static_cast<long>(count) - 1);
    found.resize(count);
    std::ranges::sort(found);
    std::vector<Near> nearest;
    nearest.reserve(count);
    for (const auto& [distance, reached] : found) {
        nearest.push_back({reached, distance.cost});
    }
    return nearest;
}

// How many of the nearest nodes it takes to see every color.
std::size_t size_needed(PathSearch& search, Node node, const NodeMap<std::uint32_t>& colors) {
    for (std::size_t count = Vicinities::expected_size(colors.size());; count *= 2) {
        std::vector<bool> seen(Vicinities::color_count(colors.size()));
        std::size_t missing = seen.size();
        std::size_t size = 0;
        for (const Near& near : find_nearest(search, node, count)) {
            ++size;
            missing -= seen[colors[near.node]] ? 0 : 1;
            seen[colors[near.node]] = true;
            if (missing == 0) {
                return size;
            }
        }
    }
}

void find_vicinities(Vicinities& result, const Graph& graph, std::vector<PathSearch>& searches) {
    std::vector<std::size_t> sizes(graph.size());
    parallel_for("Sizing vicinities", graph.size(), [&](std::size_t index, std::size_t worker) {
        sizes[index] = size_needed(searches[worker], Node(index), result.colors);
    });
    const std::size_t size = std::ranges::max(sizes);
    parallel_for("Finding vicinities", graph.size(), [&](std::size_t index, std::size_t worker) {
        result.nearest[Node(index)] = find_nearest(searches[worker], Node(index), size);
    });
}

// Returns the memberships of the tree's nodes, by index.
std::vector<Vicinities::Membership> build_tree(Vicinities& result, const Graph& graph, Node root,
                                               const std::vector<Node>& near_to_root,
                                               PathSearch& search) {
    search.run(root);
    // The path from a member is made of members, unless rounding broke a tie; this makes sure.
    NodeMap<bool> is_near(graph.size());
    for (Node node : near_to_root) {
        for (; node != no_node && !is_near[node]; node = search.parent(node)) {
            is_near[node] = true;
        }
    }
    std::vector<Node> order;
    NodeMap<Port> up(graph.size());
    for (const Node node : search.order()) {
        if (is_near[node] || result.colors[root] == Vicinities::red) {
            order.push_back(node);
            up[node] = search.port(node);
        }
    }
    const HeavyLightTree& tree = result.trees[root] =
        HeavyLightTree(make_tree(graph, order, up), 2);
    std::vector<Vicinities::Membership> members;
    members.reserve(tree.size());
    for (std::uint32_t index = 0; index < tree.size(); ++index) {
        members.push_back({root, index, search.cost(tree.node(index)), is_near[tree.node(index)]});
        if (members.back().is_near) {
            result.near_members[root].emplace_back(index, members.back().cost);
        }
    }
    return members;
}

}  // namespace

Vicinities::Vicinities(const Graph& graph, std::uint64_t seed)
    : colors(graph.size()),
      nearest(graph.size()),
      trees(graph.size()),
      near_members(graph.size()),
      memberships(graph.size()) {
    std::vector<Node> nodes = all_nodes(graph);
    Random(seed).shuffle(nodes);
    for (std::size_t rank = 0; rank < nodes.size(); ++rank) {
        colors[nodes[rank]] = rank % color_count(nodes.size());
    }
    std::vector<PathSearch> searches(worker_count(), PathSearch(graph));
    find_vicinities(*this, graph, searches);

    NodeMap<std::vector<Node>> near_to(graph.size());
    for (const Node node : graph.nodes()) {
        for (const Near& near : nearest[node]) {
            near_to[near.node].push_back(node);
        }
    }
    NodeMap<std::vector<Membership>> by_root(graph.size());
    parallel_for("Building trees", graph.size(), [&](std::size_t index, std::size_t worker) {
        const Node root(index);
        by_root[root] = build_tree(*this, graph, root, near_to[root], searches[worker]);
    });
    for (const Node root : graph.nodes()) {
        for (const Membership& member : std::exchange(by_root[root], {})) {
            memberships[trees[root].node(member.index)].push_back(member);
        }
    }
}

// This many keep a vicinity and a color about equally large, and their sum least.
std::size_t Vicinities::color_count(std::size_t nodes) {
    const auto count = static_cast<double>(nodes);
    return static_cast<std::size_t>(std::lround(std::sqrt(count / std::max(1.0, std::log(count)))));
}

std::size_t Vicinities::expected_size(std::size_t nodes) {
    const auto count = static_cast<double>(color_count(nodes));
    return 1 + static_cast<std::size_t>(count * std::log(count * static_cast<double>(nodes)));
}

const Vicinities::Membership& Vicinities::membership(Node node, Node root) const {
    return *std::ranges::lower_bound(memberships[node], root, {}, &Membership::root);
}

}  // namespace waypost
