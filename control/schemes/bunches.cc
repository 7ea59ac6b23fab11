#include "control/schemes/bunches.h"

#include <algorithm>
#include <cmath>

#include "control/core/parallel.h"
#include "control/core/progress.h"
#include "control/topology/components.h"
#include "control/topology/spanning_tree.h"

namespace waypost {

LandmarkSet::LandmarkSet(const Graph& graph, std::vector<Node> candidates, double count,
                         Random& random)
    : search_(graph), nodes_(std::move(candidates)), holds_(graph.size()) {
    random.shuffle(nodes_);
    std::ranges::stable_sort(nodes_, std::greater(), [&](Node node) { return graph.degree(node); });
    nodes_.resize(std::clamp<std::size_t>(std::lround(count), 1, nodes_.size()));
    search_.run(nodes_);
    for (const Node node : graph.nodes()) {
        costs_.push_back(search_.cost(node));
        holds_[node] = search_.port(node) == no_port;
    }
}

std::span<const Node> LandmarkSet::add(Node node) {
    nodes_.push_back(node);
    holds_[node] = true;
    search_.run(node, cluster());
    for (const Node reached : search_.order()) {
        costs_[reached] = search_.cost(reached);
    }
    return search_.order();
}

const BunchMember* find_member(const std::vector<BunchMember>& bunch, Node root) {
    const auto found = std::ranges::lower_bound(bunch, root, {}, &BunchMember::root);
    return found != bunch.end() && found->root == root ? &*found : nullptr;
}

// Only costs from the root are ever compared, and rounding keeps their order along a path. So the
// parent of a cluster's member is always a member too.
Bunches gather_bunches(const Graph& graph, std::vector<Node> roots, LandmarkSet& landmarks,
                       std::size_t most, Random& random) {
    Bunches bunches(graph.size());
    const auto add_landmark = [&](Node landmark) {
        for (const Node node : landmarks.add(landmark)) {
            std::erase_if(bunches[node], [&](const BunchMember& member) {
                return member.cost >= landmarks.costs()[node];
            });
        }
    };
    random.shuffle(roots);
    PathSearch search(graph);
    Progress progress("Gathering bunches", roots.size());
    for (const Node root : roots) {
        progress.advance();
        if (landmarks.costs()[root] == 0) {
            continue;
        }
        search.run(root, landmarks.cluster());
        for (const Node node : search.order()) {
            bunches[node].push_back({root, search.port(node), search.cost(node)});
        }
        for (const Node node : search.order()) {
            if (bunches[node].size() > most) {
                add_landmark(random.pick(bunches[node]).root);
            }
        }
    }
    for (std::vector<BunchMember>& bunch : bunches) {
        std::ranges::sort(bunch, {}, &BunchMember::root);
    }
    return bunches;
}

std::size_t ball_limit(std::size_t nodes) {
    const auto count = static_cast<double>(nodes);
    return static_cast<std::size_t>(std::ceil(std::sqrt(count * std::max(1.0, std::log(count)))));
}

Bunches spanning_bunches(const Graph& graph, std::vector<Node> roots) {
    std::ranges::sort(roots);
    Bunches bunches(graph.size(), std::vector<BunchMember>(roots.size()));
    std::vector<PathSearch> searches(worker_count(), PathSearch(graph));
    parallel_for("Spanning the graph", roots.size(), [&](std::size_t index, std::size_t worker) {
        PathSearch& search = searches[worker];
        search.run(roots[index]);
        for (const Node node : graph.nodes()) {
            bunches[node][index] = {roots[index], search.port(node), search.cost(node)};
        }
    });
    return bunches;
}

NodeMap<std::uint32_t> rank_by_locality(const Graph& graph) {
    NodeMap<std::uint32_t> ranks;
    const SpanningTree tree = shortest_path_tree(graph, nodes_by_degree(graph).front());
    for (const SpanningTree::Place& place : tree.places) {
        ranks.push_back(place.number);
    }
    return ranks;
}

}  // namespace waypost
