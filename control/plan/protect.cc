// Finds the detours. A chain is a run of links through nodes that have just two. Each link of it
// has the same way round, so one search serves the whole chain, in both directions.
#include <algorithm>
#include <limits>
#include <queue>
#include <set>

#include "control/core/parallel.h"
#include "control/plan/detours.h"
#include "control/plan/early_exits.h"
#include "control/plan/image.h"
#include "dataplane/abi/wire.h"

namespace waypost {
namespace {

// A link, taken from one of its ends.
struct Stride {
    Node node;
    Port port;
    auto operator<=>(const Stride&) const = default;
};

using Strides = std::vector<Stride>;

// From a port on, to the next node that has not two links, or else once round a ring.
Strides chain_from(const Graph& graph, Stride start) {
    Strides chain = {start};
    for (const Link* link = &graph.link(start.node, start.port);
         graph.degree(link->to) == 2 && link->to != start.node;) {
        chain.push_back({link->to, Port(3 - link->back.value)});
        link = &graph.link(link->to, chain.back().port);
    }
    return chain;
}

// Searches towards one goal from many nodes. It knows the goal's neighbors, and so never looks
// through the links of the goal itself, which may be a hub.
class WaySearch {
public:
    WaySearch(const Graph& graph, const std::set<Stride>& barred, double cheapest)
        : graph_(graph), barred_(barred), cheapest_(cheapest), marks_(graph.size()) {}

    void aim(Node goal) {
        goal_ = goal;
        for (const Link& link : graph_.links(goal)) {
            marks_[link.to].beside = goal;
            marks_[link.to].to_goal = link.back;
        }
    }

    // The way back to the goal from the end of a chain that starts there. It is the cheapest, or
    // the one with the fewest turns. Empty if there is none.
    Strides way_back(const Strides& chain, bool by_turns) {
        const Link& last = graph_.link(chain.back().node, chain.back().port);
        start_ = last.to;
        by_turns_ = by_turns;
        closed_ = {start_, last.back};
        first_ = chain.front().port;
        best_ = {std::numeric_limits<double>::infinity(), no_node};
        ++round_;
        waiting_.clear();
        reach(start_, {}, 0);
        const double least = by_turns ? 0 : cheapest_;
        while (!waiting_.empty() && waiting_.front().cost + 2 * least < best_.cost) {
            std::ranges::pop_heap(waiting_, std::greater());
            const Reached here = waiting_.back();
            waiting_.pop_back();
            if (here.cost == marks_[here.node].cost) {
                go_on_from(here, least);
            }
        }
        if (best_.node == no_node) {
            return {};
        }
        Strides way = {{best_.node, marks_[best_.node].to_goal}};
        while (way.back().node != start_) {
            way.push_back(marks_[way.back().node].from);
        }
        std::ranges::reverse(way);
        return way;
    }

private:
    struct Mark {
        double cost = 0;
        std::uint64_t round = 0;
        Stride from;
        Node beside = no_node;  // the last goal of which it was a neighbor
        Port to_goal;
    };
    struct Reached {
        double cost;
        Node node;
        auto operator<=>(const Reached&) const = default;
    };

    bool is_open(Stride stride) const { return stride != closed_ && !barred_.contains(stride); }
    double cost_of(const Link& link) const {
        return by_turns_ ? (graph_.degree(link.to) == 2 ? 0 : 1) : link.cost;
    }

    void go_on_from(Reached here, double least) {
        Port port;
        for (const Link& link : graph_.links(here.node)) {
            ++port.value;
            const double cost = here.cost + cost_of(link);
            const Mark& mark = marks_[link.to];
            if (cost + least < best_.cost && link.to != goal_ &&
                (mark.round != round_ || cost < mark.cost) && is_open({here.node, port})) {
                reach(link.to, {here.node, port}, cost);
                if (here.cost + 2 * least >= best_.cost) {
                    return;
                }
            }
        }
    }

    void reach(Node node, Stride from, double cost) {
        Mark& mark = marks_[node];
        mark.cost = cost;
        mark.round = round_;
        mark.from = from;
        waiting_.push_back({cost, node});
        std::ranges::push_heap(waiting_, std::greater());
        if (mark.beside == goal_) {
            const Link& last = graph_.link(node, mark.to_goal);
            if (last.back != first_ && is_open({node, mark.to_goal}) &&
                cost + cost_of(last) < best_.cost) {
                best_ = {cost + cost_of(last), node};
            }
        }
    }

    const Graph& graph_;
    const std::set<Stride>& barred_;
    double cheapest_;  // of all links
    NodeMap<Mark> marks_;
    std::vector<Reached> waiting_;  // a heap
    std::uint64_t round_ = 0;
    Node goal_, start_;
    Stride closed_;  // the chain's own link at the start,
    Port first_;     // and at the goal
    bool by_turns_ = false;
    Reached best_{};
};

// What the plan's longest header leaves of a link's room. Beside very long addresses a detour gets
// more than that, as much as a forwarder's buffers allow, and ICMP makes the longest packets
// shrink.
std::size_t words_for_detours(const Plan& plan) {
    constexpr std::size_t least_words = 11;
    std::size_t address = 0;
    std::size_t pushed = 0;
    for (const Node node : plan.graph.nodes()) {
        address = std::max(address, header_words(plan, node).size());
        for (const Rewrite& rewrite : plan.nodes[node].rewrites) {
            pushed = std::max(pushed, rewrite.push.size());
        }
    }
    const std::size_t taken = wp_header_length(address + pushed) + wp_header_length(1) - 4;
    return std::max(least_words,
                    (WP_HEADER_ROOM - std::min<std::size_t>(taken, WP_HEADER_ROOM)) / 4);
}

// Gives the first `count` links of a cycle the rest of it as their detours, at both ends. Returns
// false if any does not fit.
bool lay_round(Plan& plan, const Strides& cycle, std::size_t count, std::size_t most_words) {
    const Graph& graph = plan.graph;
    const std::size_t size = cycle.size();
    const auto backward = [&](std::size_t place) {
        const Stride before = cycle[(place + size - 1) % size];
        return graph.link(before.node, before.port).back;
    };
    std::vector<std::size_t> forks;
    for (std::size_t place = 0; place < size; ++place) {
        if (graph.degree(cycle[place].node) != 2) {
            forks.push_back(place);
        }
    }
    // A turn takes at least two bits.
    if (size - 1 > WP_MAX_HOPS || forks.size() > 16 * most_words + 2) {
        return false;
    }
    bool all_fit = true;
    for (std::size_t near = 0; near < count; ++near) {
        const std::size_t far = (near + 1) % size;
        const auto links = static_cast<std::uint32_t>(size - 1);
        Detour from_near{backward(near), links};
        Detour from_far{cycle[far].port, links};
        const std::size_t first = std::ranges::upper_bound(forks, far) - forks.begin();
        for (std::size_t number = first; number < first + forks.size(); ++number) {
            if (const std::size_t place = forks[number % forks.size()];
                place != near && place != far) {
                from_far.turns.push_back({cycle[place].port});
                from_near.turns.push_back({backward(place)});
            }
        }
        std::ranges::reverse(from_near.turns);
        if (std::max(detour_words(from_near, backward(far)).size(),
                     detour_words(from_far, cycle[near].port).size()) > most_words) {
            all_fit = false;
            continue;
        }
        plan.detours[cycle[near].node][cycle[near].port.value - 1] = std::move(from_near);
        plan.detours[cycle[far].node][backward(far).value - 1] = std::move(from_far);
    }
    return all_fit;
}

class Protector {
public:
    Protector(Plan& plan, std::span<const Cut> down)
        : plan_(plan),
          graph_(plan.graph),
          bridges_(find_bridges(graph_)),
          most_words_(words_for_detours(plan)) {
        for (const auto& [a, b] : down) {
            barred_.insert({{a, graph_.port_to(a, b)}, {b, graph_.port_to(b, a)}});
        }
    }

    void run() {
        double cheapest = std::numeric_limits<double>::max();
        for (const Node node : graph_.nodes()) {
            for (const Link& link : graph_.links(node)) {
                cheapest = std::min(cheapest, link.cost);
            }
        }
        std::vector<WaySearch> searches(worker_count(), WaySearch(graph_, barred_, cheapest));
        parallel_for("Finding detours", graph_.size(), [&](std::size_t index, std::size_t worker) {
            if (graph_.degree(Node(index)) > 2) {
                protect_chains_at(Node(index), searches[worker]);
            }
        });
        protect_rings();
    }

private:
    bool is_whole(const Strides& chain) const {
        return std::ranges::none_of(chain, [&](Stride each) { return barred_.contains(each); });
    }

    // Each chain belongs to its end with more links.
    void protect_chains_at(Node node, WaySearch& search) {
        search.aim(node);
        for (Port port(1); port.value <= graph_.degree(node); ++port.value) {
            if (bridges_[node][port.value - 1]) {
                continue;
            }
            const Strides chain = chain_from(graph_, {node, port});
            const Link& last = graph_.link(chain.back().node, chain.back().port);
            if (std::tuple(graph_.degree(node), node, port) <
                    std::tuple(graph_.degree(last.to), last.to, last.back) ||
                !is_whole(chain)) {
                continue;
            }
            for (const bool by_turns : {false, true}) {
                Strides cycle = last.to == node ? Strides() : search.way_back(chain, by_turns);
                const bool closes = last.to == node || !cycle.empty();
                cycle.insert(cycle.begin(), chain.begin(), chain.end());
                if (!closes || lay_round(plan_, cycle, chain.size(), most_words_)) {
                    break;
                }
            }
        }
    }

    // Those without any other link.
    void protect_rings() {
        NodeMap<bool> seen(graph_.size());
        for (const Node node : graph_.nodes()) {
            if (graph_.degree(node) != 2 || seen[node]) {
                continue;
            }
            const Strides chain = chain_from(graph_, {node, Port(1)});
            for (const Strides& part : {chain, chain_from(graph_, {node, Port(2)})}) {
                for (const Stride each : part) {
                    seen[each.node] = true;
                }
            }
            if (graph_.link(chain.back().node, chain.back().port).to == node && is_whole(chain)) {
                lay_round(plan_, chain, chain.size(), most_words_);
            }
        }
    }

    Plan& plan_;
    const Graph& graph_;
    const NodeMap<std::vector<bool>> bridges_;
    const std::size_t most_words_;
    std::set<Stride> barred_;
};

}  // namespace

void protect(Plan& plan, std::span<const Cut> down) {
    plan.detours = {};
    for (const Node node : plan.graph.nodes()) {
        plan.detours.push_back(std::vector<Detour>(plan.graph.degree(node)));
    }
    Protector(plan, down).run();
    allow_early_exits(plan);
}

}  // namespace waypost
