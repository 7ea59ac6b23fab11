#include "control/analysis/verify.h"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <memory>
#include <numeric>

#include "control/analysis/pairs.h"
#include "control/analysis/properties.h"
#include "control/analysis/sweep.h"
#include "control/core/parallel.h"
#include "control/plan/route.h"
#include "control/plan/routes_to.h"
#include "control/plan/structure.h"
#include "control/plan/tables.h"
#include "control/schemes/registry.h"
#include "control/topology/components.h"
#include "control/topology/paths.h"

namespace waypost {
namespace {

struct Trip {
    double cost = 0;
    std::size_t hops = 0;
    std::size_t lookups = 0;
    std::size_t header_words = 0;
};

// What the routes to one destination came to. Adding these up in order afterwards makes the result
// independent of how the threads shared the work.
struct Tally {
    Node failing_from = no_node;
    std::string complaint;
    std::string broken_promise;
    Trip most;
    double lookups = 0;
    double stretch = 0;
    double most_stretch = 1;
    std::size_t stretched_pairs = 0;
    std::size_t detours = 0;
};

class Inspector {
public:
    // Without a promise, no shortest paths are computed.
    Inspector(const Plan& plan, const Promise* promise) : plan_(plan), promise_(promise) {
        if (plan.kind == Kind::interval || plan.kind == Kind::prefix) {
            routes_.emplace(plan);
        }
        if (promise != nullptr) {
            search_.emplace(plan.graph);
        }
        if (promise != nullptr && !promise->waypoints.empty()) {
            unit_graph_ = std::make_shared<Graph>(with_unit_costs(plan.graph));
            hop_search_.emplace(*unit_graph_);
        }
    }

    Tally inspect(Node to, const std::vector<Node>& sources) {
        Tally tally;
        if (search_) {
            search_->run(to);
        }
        to_waypoint_ = hop_search_ && is_waypoint(to);
        if (hop_search_ && to_waypoint_) {
            hop_search_->run(to);
        }
        const Routing& target = plan_.nodes[to];
        send_all(to, target.bits, sources, tally);
        for (const Bits& former : target.former_bits) {
            send_all(to, former, sources, tally);
        }
        return tally;
    }

private:
    bool is_waypoint(Node node) const {
        return std::ranges::binary_search(promise_->waypoints, node);
    }

    void send_all(Node to, const Bits& bits, const std::vector<Node>& sources, Tally& tally) {
        const bool current = bits == plan_.nodes[to].bits;
        if (routes_) {
            routes_->aim(to, bits);
        }
        for (std::size_t index = 0; index < sources.size() && tally.complaint.empty(); ++index) {
            const Node from = sources[index];
            const std::optional<Trip> trip = send(from, to, bits);
            if (!trip) {
                tally.failing_from = from;
                tally.complaint = fmt::format(
                    "a message from {} to {}{} {}", plan_.graph.id(from), plan_.graph.id(to),
                    current ? "" : " by its former address " + bits, failure_);
                return;
            }
            tally.most.hops = std::max(tally.most.hops, trip->hops);
            tally.most.lookups = std::max(tally.most.lookups, trip->lookups);
            tally.most.header_words = std::max(tally.most.header_words, trip->header_words);
            if (search_ && current) {
                measure(from, to, *trip, tally);
            }
        }
    }

    std::optional<Trip> send(Node from, Node to, const Bits& bits) {
        if (routes_) {
            if (!routes_->arrives(from)) {
                failure_ = routes_->failure();
                return std::nullopt;
            }
            const RoutesTo::Length length = routes_->length(from);
            return Trip{length.cost, length.hops, length.hops};
        }
        const Route route =
            plan_.kind == Kind::path ? follow_bits(plan_, from, to, bits) : follow(plan_, from, to);
        if (!route.arrived) {
            failure_ = route.failure;
            return std::nullopt;
        }
        return Trip{route.cost, route.path.size() - 1, route.lookups, route.header_words};
    }

    void measure(Node from, Node to, const Trip& trip, Tally& tally) const {
        const double shortest = search_->cost(from);
        const bool detour = beyond(trip.cost, shortest);
        tally.detours += detour ? 1 : 0;
        tally.lookups += static_cast<double>(trip.lookups);
        if (shortest > 0) {
            const double stretch = detour ? trip.cost / shortest : 1;
            tally.stretch += stretch;
            tally.most_stretch = std::max(tally.most_stretch, stretch);
            ++tally.stretched_pairs;
        }
        if (!tally.broken_promise.empty()) {
            return;
        }
        const auto complain = [&](const std::string& fault) {
            tally.broken_promise = fmt::format("the route from {} to {} {}", plan_.graph.id(from),
                                               plan_.graph.id(to), fault);
        };
        if (promise_->stretch && beyond(trip.cost, *promise_->stretch * shortest)) {
            complain(fmt::format("costs {:g} and the shortest {:g}, a stretch above {:g}",
                                 trip.cost, shortest, *promise_->stretch));
        } else if (promise_->route_cost && beyond(trip.cost, *promise_->route_cost)) {
            complain(fmt::format("costs {:g}, more than {:g}", trip.cost, *promise_->route_cost));
        } else if (promise_->lookups && trip.lookups > *promise_->lookups) {
            complain(
                fmt::format("takes {} look-ups, more than {}", trip.lookups, *promise_->lookups));
        } else if (promise_->neighborly && trip.hops > 1 &&
                   plan_.graph.port_to(from, to) != no_port) {
            complain(fmt::format("takes {} hops between neighbors", trip.hops));
        } else if (promise_->header_words && trip.header_words > *promise_->header_words) {
            complain(fmt::format("has a header of {} words, more than {}", trip.header_words,
                                 *promise_->header_words));
        } else if (hop_search_ && to_waypoint_ && trip.hops > hop_search_->distance(from).hops &&
                   is_waypoint(from)) {
            complain(fmt::format("takes {} hops between {}, where {} would do", trip.hops,
                                 promise_->waypoint_name, hop_search_->distance(from).hops));
        }
    }

    const Plan& plan_;
    const Promise* promise_;
    std::optional<RoutesTo> routes_;
    std::optional<PathSearch> search_;
    std::shared_ptr<const Graph> unit_graph_;
    std::optional<PathSearch> hop_search_;
    bool to_waypoint_ = false;
    std::string failure_;
};

Verdict inspect_routes(const Plan& plan, const Pairs& pairs, const Promise* promise) {
    const std::vector<Node>& destinations = pairs.destinations();
    std::vector<std::size_t> by_address(destinations.size());
    std::iota(by_address.begin(), by_address.end(), 0);
    std::ranges::stable_sort(
        by_address, {}, [&](std::size_t index) { return plan.nodes[destinations[index]].address; });

    std::vector<Tally> tallies(destinations.size());
    std::vector<Inspector> inspectors(worker_count(), Inspector(plan, promise));
    std::atomic<std::size_t> failed_at = SIZE_MAX;
    parallel_for("Following routes", tallies.size(), [&](std::size_t turn, std::size_t worker) {
        if (turn < failed_at) {
            const std::size_t index = by_address[turn];
            tallies[turn] = inspectors[worker].inspect(destinations[index], pairs.sources(index));
            if (!tallies[turn].complaint.empty()) {
                failed_at = turn;
            }
        }
    });

    Verdict verdict;
    verdict.pairs = pairs.count();
    verdict.sampled = pairs.sampled();
    Tally sum;
    for (std::size_t turn = 0; turn < tallies.size(); ++turn) {
        const Tally& tally = tallies[turn];
        if (!tally.complaint.empty()) {
            verdict.valid = false;
            verdict.complaint = tally.complaint;
            verdict.failing_from = tally.failing_from;
            verdict.failing_to = destinations[by_address[turn]];
            return verdict;
        }
        if (verdict.broken_promise.empty()) {
            verdict.broken_promise = tally.broken_promise;
        }
        verdict.longest_hops = std::max(verdict.longest_hops, tally.most.hops);
        verdict.most_lookups = std::max(verdict.most_lookups, tally.most.lookups);
        verdict.most_header_words = std::max(verdict.most_header_words, tally.most.header_words);
        sum.most_stretch = std::max(sum.most_stretch, tally.most_stretch);
        sum.stretch += tally.stretch;
        sum.stretched_pairs += tally.stretched_pairs;
        sum.lookups += tally.lookups;
        sum.detours += tally.detours;
    }
    const auto count = static_cast<double>(std::max<std::size_t>(pairs.count(), 1));
    const auto stretched = static_cast<double>(sum.stretched_pairs);
    verdict.stretch = {stretched > 0 ? sum.stretch / stretched : 1, sum.most_stretch};
    verdict.lookups = {sum.lookups / count, static_cast<double>(verdict.most_lookups)};
    verdict.shortest_share = 1 - static_cast<double>(sum.detours) / count;
    return verdict;
}

Figures count_entries(const Plan& plan) {
    Figures figures;
    for (const Routing& routing : plan.nodes) {
        const auto entries = static_cast<double>(entry_count(routing));
        figures.mean += entries;
        figures.max = std::max(figures.max, entries);
    }
    figures.mean /= static_cast<double>(plan.graph.size());
    return figures;
}

// A plan that is not connected fails by its routes alone.
Promise promise_of(const Plan& plan) {
    const Scheme* scheme = known_scheme(plan.scheme);
    if (scheme == nullptr || components(plan.graph).size() != 1) {
        return {};
    }
    if (scheme->kind == plan.kind) {
        return scheme->promise(plan);
    }
    const auto other_kind = [scheme](const Plan& any) {
        return fmt::format("it is of kind {}, and the scheme {} makes plans of kind {}",
                           kind_name(any.kind), scheme->name, kind_name(scheme->kind));
    };
    return {.clauses = {{fmt::format("kind {}", kind_name(scheme->kind)), other_kind}}};
}

Verdict verify_pairs(const Plan& plan, const Pairs& pairs) {
    const Promise promise = promise_of(plan);
    Verdict verdict = inspect_routes(plan, pairs, &promise);
    verdict.promise = promise;
    verdict.entries = count_entries(plan);
    if (verdict.broken_promise.empty()) {
        verdict.broken_promise = table_breach(plan, promise);
    }
    if (verdict.passed() && !verdict.sampled && promise.mean_stretch &&
        beyond(verdict.stretch.mean, *promise.mean_stretch)) {
        verdict.broken_promise = fmt::format("the mean stretch is {:g}, above {:g}",
                                             verdict.stretch.mean, *promise.mean_stretch);
    }
    return verdict;
}

}  // namespace

Delivery check_delivery(const Plan& plan, std::size_t sample) {
    return inspect_routes(plan, Pairs(plan.graph, sample), nullptr);
}

Verdict verify(const Plan& plan, std::size_t sample, std::uint64_t seed) {
    return verify_pairs(plan, Pairs(plan.graph, sample, seed));
}

std::string find_lost_message(const Plan& plan) {
    const std::optional<std::string> swept = sweep_delivery(plan);
    return swept ? *swept : check_delivery(plan).complaint;
}

std::string find_fault(const Plan& plan) {
    const std::optional<std::string> lost = sweep_delivery(plan);
    if (lost && !lost->empty()) {
        return *lost;
    }
    const Promise promise = promise_of(plan);
    const bool about_routes = promise.stretch || promise.mean_stretch || promise.route_cost ||
                              promise.lookups || promise.header_words || !promise.waypoints.empty();
    const bool indirect = promise.neighborly && !is_neighborly(plan);
    if (lost && !about_routes && !indirect) {
        return table_breach(plan, promise);
    }
    constexpr std::size_t most_nodes_for_all_pairs = 2000;
    const std::size_t sample = plan.graph.size() <= most_nodes_for_all_pairs ? 0 : 1000;
    // Each destination costs a search of the whole graph.
    constexpr std::size_t most_destinations = 16;
    const Verdict verdict = verify_pairs(plan, Pairs(plan.graph, sample, 1, most_destinations));
    if (verdict.passed()) {
        return indirect ? "a message for a neighbor takes more than one hop" : "";
    }
    return verdict.valid ? verdict.broken_promise : verdict.complaint;
}

}  // namespace waypost
