#include "control/traffic/matrix.h"

#include <algorithm>
#include <map>

#include "control/core/error.h"
#include "control/core/random.h"
#include "control/lab/tables.h"
#include "control/lab/wiring/wiring.h"
#include "control/traffic/lab_rig.h"

namespace waypost::traffic {
namespace {

// The demand of each flow. The generator sends a frame of each flow in turn, so a demand's flows
// lie evenly over the list, and a trial that ends half way through it still keeps the proportions.
std::vector<std::size_t> spread_flows(const Demands& demands, std::uint64_t seed) {
    const std::size_t flows = std::clamp<std::size_t>(64 * demands.list.size(), 1 << 16, 1 << 20);
    const double flows_a_unit = static_cast<double>(flows) / demands.total();
    Random random(seed);
    std::vector<std::pair<double, std::size_t>> places;
    for (std::size_t demand = 0; demand < demands.list.size(); ++demand) {
        // With a random start, a demand that earns a tenth of a flow gets one once in ten times.
        const double earned = demands.list[demand].rate * flows_a_unit;
        const double start = random.fraction();
        for (std::size_t flow = 0; start + static_cast<double>(flow) < earned; ++flow) {
            places.emplace_back((start + static_cast<double>(flow)) / earned, demand);
        }
    }
    std::ranges::sort(places);
    std::vector<std::size_t> order(places.size());
    // Sizes and flow hashes go by a flow's place, and must not fall into step with the demands.
    constexpr std::size_t run = 64;
    for (std::size_t place = 0; place < order.size(); ++place) {
        const std::size_t other = place - random.below(place % run + 1);
        order[place] = order[other];
        order[other] = places[place].second;
    }
    return order;
}

// By the hosts at a link's ends. While links are down, each part of the lab has a plan of its own.
std::map<lab::Pair, double> predict(const lab::Lab& lab, const lab::Plans& plans,
                                    const Demands& demands) {
    std::map<lab::Pair, double> loads;
    for (const Plan& plan : plans.in_force()) {
        const NodeMap<std::uint32_t> hosts = lab::hosts_of(lab.state, plan.graph);
        const Traffic within = {{demands_within(demands, plans.whole.graph, plan.graph)}};
        for (const LinkLoad& link : link_loads(plan, within)) {
            loads[{hosts[link.from], hosts[link.to]}] = link.load;
        }
    }
    return loads;
}

// In bit/s, likewise.
std::map<lab::Pair, double> capacities_of(const lab::Lab& lab, const Graph& graph,
                                          const Capacities& given) {
    const NodeMap<std::uint32_t> hosts = lab::hosts_of(lab.state, graph);
    std::map<lab::Pair, double> capacities;
    for (const Node node : graph.nodes()) {
        for (Port port(1); port.value <= graph.degree(node); ++port.value) {
            capacities[{hosts[node], hosts[graph.link(node, port).to]}] = given.of(node, port);
        }
    }
    for (const lab::Wire& wire : lab.state.wires) {
        for (const int side : {0, 1}) {
            if (const std::uint64_t rate = wire.from[side].timing.rate; rate > 0) {
                capacities[{wire.ends[side].host, wire.ends[1 - side].host}] =
                    static_cast<double>(rate);
            }
        }
    }
    return capacities;
}

}  // namespace

MatrixRig matrix_rig(const std::string& lab_name,
                     const std::function<Traffic(const Graph&)>& read) {
    const std::shared_ptr<lab::Lab> opened = open_lab(lab_name);
    const lab::Lab& lab = *opened;
    if (!lab::wiring_of(*opened)->has_links_in_memory()) {
        throw InputError(
            "--demands needs the generator of a lab in memory; bring the lab up with "
            "`--dataplane memory`");
    }
    const lab::Plans plans = lab.plans(lab.generation());
    const Graph& graph = plans.whole.graph;
    const Traffic traffic = read(graph);
    const Demands& demands = traffic.demands;
    const NodeMap<std::uint32_t> hosts = lab::hosts_of(lab.state, graph);
    std::vector<lab::Pair> pairs;
    std::size_t destinations = 0;
    for (const Demand& demand : demands.list) {
        destinations += pairs.empty() || pairs.back().second != hosts[demand.to] ? 1 : 0;
        pairs.emplace_back(hosts[demand.from], hosts[demand.to]);
    }
    MatrixRig matrix = {
        memory_rig(opened, plans, std::move(pairs), true,
                   [demands](const Mix& mix) { return spread_flows(demands, mix.seed); }),
        demands};
    matrix.rig.destinations = destinations;
    std::map<lab::Pair, double> predicted = predict(lab, plans, demands);
    std::map<lab::Pair, double> capacities = capacities_of(lab, graph, traffic.capacities);
    for (const lab::Pair& link : matrix.rig.links) {
        matrix.predicted.push_back(predicted[link]);
        matrix.capacities.push_back(capacities[link] / demands.unit.bits);
    }
    return matrix;
}

Played play(MatrixRig& matrix, double scale, const std::vector<std::uint32_t>& sizes,
            const Method& method) {
    Played played = {load_frames(matrix.rig, sizes, method)};
    Tester& tester = *matrix.rig.tester;
    const double units_a_frame = 8 * played.frames.frame_bytes / matrix.demands.unit.bits;
    const double rate = scale * matrix.demands.total() / units_a_frame;
    if (const double ceiling = tester.ceiling().value_or(rate); rate > ceiling) {
        throw InputError(
            "the demands come to {:.3g} million frames a second, and the generator makes at most "
            "{:.3g} million; try --scale {:.1g}",
            rate / 1e6, ceiling / 1e6, scale * ceiling / rate / 50);
    }
    constexpr double fewest_frames = 100;
    if (rate * method.seconds < fewest_frames) {
        throw InputError(
            "the demands come to {:.3g} frames in {:g} s, too few to measure; try --scale {:.1g}, "
            "or more --seconds",
            rate * method.seconds, method.seconds, scale * 1e5 / rate);
    }
    played.trial = run_trial(matrix.rig, rate, method.seconds, method);
    for (const std::uint64_t frames : played.trial.link_frames) {
        played.measured.push_back(played.trial.per_second(frames) * units_a_frame);
    }
    return played;
}

}  // namespace waypost::traffic
