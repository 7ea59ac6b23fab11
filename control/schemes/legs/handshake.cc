#include "control/schemes/legs/handshake.h"

#include <algorithm>

#include "control/core/parallel.h"

namespace waypost {
namespace {

struct TreeRoute {
    Distance length;
    Port port;
};

// Measures routes in the trees of clusters.
class TreeWalker {
public:
    TreeWalker(const Graph& graph, const Bunches& bunches) : graph_(graph), bunches_(bunches) {}

    // Both halves are summed from their lower ends, so that rounding cannot make what is left of a
    // route seem longer than the whole.
    TreeRoute route(Node root, Node from, Node to) {
        climb(root, from, up_);
        climb(root, to, down_);
        while (!up_.empty() && !down_.empty() && up_.back() == down_.back()) {
            up_.pop_back();
            down_.pop_back();
        }
        const auto hops = static_cast<std::uint32_t>(up_.size() + down_.size());
        return {{cost(up_) + cost(down_), hops},
                up_.empty() ? down_.back()->back : find_member(bunches_[from], root)->port};
    }

    // A frame that passes through `from` changes to this tree too. As no other is better from
    // there, that neither lengthens its route nor lets it loop.
    Agreement agree(Node from, Node to) {
        Agreement best;
        Distance least;
        for (const BunchMember& member : bunches_[from]) {
            if (find_member(bunches_[to], member.root) != nullptr) {
                const TreeRoute candidate = route(member.root, from, to);
                if (candidate.length < least) {
                    least = candidate.length;
                    best = {to, member.root, candidate.port};
                }
            }
        }
        return best;
    }

private:
    using Links = std::vector<const Link*>;

    void climb(Node root, Node node, Links& links) const {
        for (links.clear(); node != root; node = links.back()->to) {
            links.push_back(&graph_.link(node, find_member(bunches_[node], root)->port));
        }
    }

    static double cost(const Links& links) {
        double sum = 0;
        for (const Link* link : links) {
            sum += link->cost;
        }
        return sum;
    }

    const Graph& graph_;
    const Bunches& bunches_;
    Links up_;
    Links down_;
};

bool usual_route_exceeds(const UsualRoutes& usual, TreeWalker& walker, Node from, Node to,
                         double allowed) {
    for (const BunchMember& home : usual.homes[to]) {
        if (const BunchMember* member = find_member(usual.bunches[from], home.root)) {
            return exceeds(member->cost + home.cost, allowed) &&
                   exceeds(walker.route(home.root, from, to).length.cost, allowed);
        }
    }
    return false;
}

}  // namespace

NodeMap<std::vector<Agreement>> shake_hands(const Graph& graph, const UsualRoutes& usual,
                                            double stretch) {
    std::vector<PathSearch> searches(worker_count(), PathSearch(graph));
    NodeMap<std::vector<std::pair<Node, Agreement>>> by_destination(graph.size());
    parallel_for("Shaking hands", graph.size(), [&](std::size_t index, std::size_t worker) {
        const Node to(index);
        PathSearch& search = searches[worker];
        TreeWalker walker(graph, usual.bunches);
        // A detour costs at most twice the way to the root, so only near sources can suffer.
        search.run(to, {.below = {2 * usual.homes[to].back().cost / (stretch - 1)}});
        for (const Node from : std::span(search.order()).subspan(1)) {
            if (search.cost(from) >= usual.direct_below[to] &&
                usual_route_exceeds(usual, walker, from, to, stretch * search.cost(from))) {
                by_destination[to].emplace_back(from, walker.agree(from, to));
            }
        }
    });
    NodeMap<std::vector<Agreement>> by_source(graph.size());
    for (const auto& agreements : by_destination) {
        for (const auto& [from, agreement] : agreements) {
            by_source[from].push_back(agreement);
        }
    }
    return by_source;
}

}  // namespace waypost
