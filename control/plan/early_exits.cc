#include "control/plan/early_exits.h"

#include <algorithm>
#include <atomic>

#include "control/core/parallel.h"
#include "control/plan/detours.h"
#include "control/plan/image.h"
#include "control/plan/routes_to.h"
#include "control/plan/tables.h"

namespace waypost {
namespace {

// The ports that lead to one destination.
class NextPorts {
public:
    explicit NextPorts(const Plan& plan)
        : plan_(plan), routes_(plan), single_(plan.graph.size()), marks_(plan.graph.size()) {}

    // Returns false if some message does not arrive.
    bool aim(Node destination) {
        const Routing& target = plan_.nodes[destination];
        routes_.aim(destination, target.bits);
        for (const Node node : plan_.graph.nodes()) {
            if (!routes_.arrives(node)) {
                return false;
            }
            const Routing& own = plan_.nodes[node];
            marks_[node].ports = {&single_[node], node == destination ? 0U : 1U};
            if (node == destination) {
                continue;
            }
            if (plan_.kind == Kind::prefix) {
                single_[node] = find_prefix(own.prefixes, target.bits)->port;
            } else if (const Action& action = find_entry(own.table, target.address)->action;
                       action.verb == Verb::send) {
                single_[node] = action.port();
            } else {
                marks_[node].ports = own.groups[action.value];
            }
        }
        return true;
    }

    std::span<const Port> at(Node node) const { return marks_[node].ports; }

    // Whether a message that does not go back from this stop can come to `other`.
    bool may_lead(const DetourStop& stop, Node other) {
        ++round_;
        const std::uint32_t hops = routes_.length(other).hops;
        for (open_ = {stop.node}; !open_.empty();) {
            const Node node = open_.back();
            open_.pop_back();
            for (const Port port : at(node)) {
                const Node next = plan_.graph.link(node, port).to;
                if (node == stop.node && port == stop.arrival) {
                    continue;
                }
                if (next == other) {
                    return true;
                }
                if (routes_.length(next).hops > hops &&
                    std::exchange(marks_[next].round, round_) != round_) {
                    open_.push_back(next);
                }
            }
        }
        return false;
    }

private:
    struct Mark {
        std::span<const Port> ports;
        std::uint64_t round = 0;
    };

    const Plan& plan_;
    RoutesTo routes_;
    NodeMap<Port> single_;
    NodeMap<Mark> marks_;
    std::vector<Node> open_;
    std::uint64_t round_ = 0;
};

bool is_small_enough_for_exits(const Plan& plan) {
    constexpr double most_steps = 3e8;
    double for_destination = 0;
    for (const std::vector<Detour>& detours : plan.detours) {
        std::size_t turns = 0;
        for (const Detour& detour : detours) {
            turns = std::max(turns, detour.turns.size());
        }
        for_destination += 1 + static_cast<double>(turns);
    }
    return for_destination * static_cast<double>(plan.graph.size()) <= most_steps;
}

}  // namespace

void allow_early_exits(Plan& plan) {
    const Graph& graph = plan.graph;
    if (wp_is_memoryless(wire_kind(plan.kind)) == 0 || !is_small_enough_for_exits(plan)) {
        return;
    }
    NodeMap<std::vector<std::vector<DetourStop>>> stops(graph.size());
    bool any = false;
    for (const Node node : graph.nodes()) {
        for (Detour& detour : plan.detours[node]) {
            stops[node].push_back(detour.turns.empty() ? std::vector<DetourStop>()
                                                       : stops_of(graph, node, detour));
            std::erase_if(stops[node].back(), [](auto& stop) { return stop.turn == nullptr; });
            for (DetourTurn& turn : detour.turns) {
                any = turn.may_leave = true;
            }
        }
    }
    std::vector<NextPorts> workers(worker_count(), NextPorts(plan));
    parallel_for("Shortening detours", any ? graph.size() : 0, [&](auto index, auto worker) {
        NextPorts& next = workers[worker];
        // `verify` will report that.
        if (!next.aim(Node(index))) {
            return;
        }
        for (const Node node : graph.nodes()) {
            if (next.at(node).size() != 1) {
                continue;
            }
            const std::size_t place = next.at(node).front().value - 1;
            auto turn = plan.detours[node][place].turns.begin();
            for (const DetourStop& stop : stops[node][place]) {
                if (const std::atomic_ref may_leave(turn++->may_leave);
                    may_leave && next.may_lead(stop, node)) {
                    may_leave = false;
                }
            }
        }
    });
}

}  // namespace waypost
