#include "control/analysis/comparison.h"

#include <algorithm>
#include <bit>
#include <chrono>
#include <numeric>

#include <cmath>
#include "control/analysis/pairs.h"
#include "control/analysis/verify.h"
#include "control/core/error.h"
#include "control/core/parallel.h"
#include "control/plan/detours.h"
#include "control/plan/image.h"
#include "control/plan/route.h"
#include "control/plan/structure.h"
#include "control/plan/tables.h"
#include "control/schemes/registry.h"
#include "control/topology/components.h"
#include "control/topology/paths.h"
#include "dataplane/abi/wire.h"

namespace waypost {
namespace {

// Routes can be as long as the topology is large, so larger ones get fewer pairs.
std::size_t usual_sample(const Graph& graph) {
    return graph.size() <= 500 ? 0 : std::clamp<std::size_t>(1e9 / graph.size(), 2000, 100'000);
}

// How many routes cross each link. A link is counted at its lower end.
class Loads {
public:
    explicit Loads(const Graph& graph) : graph_(graph) {
        std::size_t ends = 0;
        for (const Node node : graph.nodes()) {
            first_.push_back(std::exchange(ends, ends + graph.degree(node)));
        }
        counts_.assign(worker_count(), std::vector<std::size_t>(ends));
    }

    void cross(Node a, Node b, std::size_t worker) {
        const auto [low, high] = std::minmax(a, b);
        ++counts_[worker][first_[low] + graph_.port_to(low, high).value - 1];
    }

    void report(Measures& measures) const {
        for (const Node node : graph_.nodes()) {
            std::size_t end = first_[node];
            for (const Link& link : graph_.links(node)) {
                std::size_t load = 0;
                for (const std::vector<std::size_t>& counts : counts_) {
                    load += counts[end];
                }
                if (load > measures.busiest_load) {
                    measures.busiest_load = load;
                    measures.busiest_link = {graph_.id(node), graph_.id(link.to)};
                }
                ++end;
            }
        }
    }

private:
    const Graph& graph_;
    NodeMap<std::size_t> first_;
    std::vector<std::vector<std::size_t>> counts_;  // by worker
};

struct Trial {
    Node from;
    double shortest = 0;
    double cost = 0;  // under the scheme being measured
    std::size_t header_words = 0;
};

template <typename Work>
double seconds_for(Work work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

std::size_t address_bits(const Routing& routing) {
    std::size_t bits = routing.bits.size() + std::bit_width(routing.address.value);
    for (const std::uint32_t word : routing.tail) {
        bits += std::bit_width(word);
    }
    return bits;
}

void count_in(Figures& figures, double value, std::size_t nodes) {
    figures.mean += value / static_cast<double>(nodes);
    figures.max = std::max(figures.max, value);
}

double image_bytes(const ImageCompiler& compiler, const Graph& graph, Node node) {
    // Which of a data plane's link slots each port gets has no bearing on the size.
    std::vector<std::uint32_t> slots(graph.degree(node));
    std::iota(slots.begin(), slots.end(), 1);
    return sizeof(std::uint32_t) * static_cast<double>(compiler.image(node, slots).size());
}

void measure_images(const Plan& plan, Measures& measures) {
    try {
        const ImageCompiler compiler(plan);
        for (const Node node : plan.graph.nodes()) {
            count_in(measures.bytes, image_bytes(compiler, plan.graph, node), plan.graph.size());
        }
    } catch (const InputError& refusal) {
        measures.limit = refusal.what();
    }
}

class Testbed {
public:
    Testbed(const Graph& graph, const Pairs& pairs, const ComparisonOptions& options)
        : graph_(graph), pairs_(pairs), options_(options), trials_(pairs.destinations().size()) {
        if (options.traffic) {
            traffic_.emplace(graph, *options.traffic);
        }
    }

    // An entry for each destination. This also finds the distances that measure() needs.
    Measures measure_full_table() {
        Measures measures{"full table", "a port for every destination; shortest routes"};
        Loads loads(graph_);
        std::vector<PathSearch> searches(worker_count(), PathSearch(graph_));
        const double seconds = seconds_for([&] {
            parallel_for(
                "Finding shortest paths", trials_.size(),
                [&](std::size_t index, std::size_t worker) {
                    PathSearch& search = searches[worker];
                    search.run(pairs_.destinations()[index]);
                    for (const Node from : pairs_.sources(index)) {
                        trials_[index].push_back({from, search.cost(from), search.cost(from)});
                        for (Node at = from; search.parent(at) != no_node; at = search.parent(at)) {
                            loads.cross(at, search.parent(at), worker);
                        }
                    }
                });
        });
        measures.build_seconds = seconds * graph_.size() / trials_.size();
        // The same image as a scheme's: that of an empty table has one key and one action.
        const Plan empty = {.graph = graph_, .nodes = NodeMap<Routing>(graph_.size())};
        measure_images(empty, measures);
        const auto entries = static_cast<double>(graph_.size() - 1);
        const double more_bytes = 2 * sizeof(std::uint32_t) * std::max(0.0, entries - 1);
        measures.entries = {entries, entries};
        measures.bytes = {measures.bytes.mean + more_bytes, measures.bytes.max + more_bytes};
        measures.address_bits = std::bit_width(graph_.size() - 1);
        loads.report(measures);
        summarize_trials(measures);
        if (traffic_) {
            measures.traffic = traffic_->on_shortest_paths();
        }
        return measures;
    }

    Measures measure(const Plan& plan) {
        const Scheme* known = known_scheme(plan.scheme);
        Measures measures{plan.scheme, known != nullptr ? known->guarantee : "none is known"};
        for (const Routing& routing : plan.nodes) {
            count_in(measures.entries, entry_count(routing), graph_.size());
            measures.address_bits = std::max(measures.address_bits, address_bits(routing));
        }
        measure_images(plan, measures);
        Loads loads(graph_);
        parallel_for("Following " + plan.scheme, trials_.size(),
                     [&](std::size_t index, std::size_t worker) {
                         const Node to = pairs_.destinations()[index];
                         for (Trial& trial : trials_[index]) {
                             const Route route = follow(plan, trial.from, to);
                             if (!route.arrived) {
                                 throw Failure("under {}, a message from {} to {} {}", plan.scheme,
                                               graph_.id(trial.from), graph_.id(to), route.failure);
                             }
                             trial.cost = route.cost;
                             trial.header_words = route.header_words;
                             for (std::size_t hop = 1; hop < route.path.size(); ++hop) {
                                 loads.cross(route.path[hop - 1], route.path[hop], worker);
                             }
                         }
                     });
        loads.report(measures);
        summarize_trials(measures);
        if (uses_bits(plan.kind)) {
            measures.header_bytes = wp_header_length(measures.address_bits / WP_PREFIX_DIGIT + 1);
        }
        if (traffic_) {
            measures.traffic = traffic_->measure(plan);
        }
        if (options_.protect) {
            measure_protection(plan, measures);
        }
        return measures;
    }

private:
    void measure_protection(Plan plan, Measures& measures) const {
        constexpr std::size_t sampled_links = 200;
        Plan plain = plan;
        plain.detours = {};
        protect(plan);
        measures.bytes = {};
        measure_images(plan, measures);
        if (measures.limit.empty()) {
            const ImageCompiler with(plan);
            const ImageCompiler without(plain);
            for (const Node node : graph_.nodes()) {
                count_in(measures.detour_bytes,
                         image_bytes(with, graph_, node) - image_bytes(without, graph_, node),
                         graph_.size());
            }
        }
        measures.failures = try_failures(plan, pairs_.sampled() ? sampled_links : 0, options_.seed);
    }

    void summarize_trials(Measures& measures) const {
        std::vector<double> stretches;
        std::size_t detours = 0;
        std::size_t words = 1;
        for (const std::vector<Trial>& group : trials_) {
            for (const Trial& trial : group) {
                const bool detour = beyond(trial.cost, trial.shortest);
                detours += detour ? 1 : 0;
                words = std::max(words, trial.header_words);
                if (trial.shortest > 0) {
                    stretches.push_back(detour ? trial.cost / trial.shortest : 1);
                }
            }
        }
        if (stretches.empty()) {
            stretches.push_back(1);
        }
        std::ranges::sort(stretches);
        const auto count = static_cast<double>(stretches.size());
        measures.header_bytes = wp_header_length(words);
        measures.stretch = {std::accumulate(stretches.begin(), stretches.end(), 0.0) / count,
                            stretches.back()};
        measures.stretch_p99 = stretches[(99 * stretches.size() - 1) / 100];
        measures.shortest_share = 1 - detours / std::max<double>(1, pairs_.count());
        auto start = stretches.begin();
        for (std::size_t index = 0; index < measures.stretch_shares.size(); ++index) {
            const auto end = index < stretch_classes.size()
                                 ? std::ranges::upper_bound(stretches, stretch_classes[index])
                                 : stretches.end();
            measures.stretch_shares[index] = static_cast<double>(end - start) / count;
            start = end;
        }
    }

    const Graph& graph_;
    const Pairs& pairs_;
    const ComparisonOptions& options_;
    std::vector<std::vector<Trial>> trials_;  // by destination
    std::optional<TrafficGauge> traffic_;
};

// It ends where all routes are shortest.
Curve trace_curve(const Graph& graph, const Scheme& scheme, Settings settings, Testbed& testbed) {
    Curve curve = {scheme.name, scheme.trade_off.option};
    for (const std::size_t value : scheme.trade_off.values) {
        settings[curve.option] = std::to_string(value);
        Plan plan;
        const double seconds = seconds_for([&] { plan = make_plan(graph, scheme.name, settings); });
        Measures measures = testbed.measure(plan);
        measures.build_seconds = seconds;
        curve.points.emplace_back(value, measures);
        if (measures.shortest_share == 1) {
            break;
        }
    }
    return curve;
}

bool routes_alike(const Plan& one, const Plan& other) {
    return one.scheme == other.scheme && one.kind == other.kind && one.nodes == other.nodes &&
           std::ranges::all_of(all_nodes(one.graph), [&](Node node) {
               return std::ranges::equal(one.graph.links(node), other.graph.links(node));
           });
}

// Under the name that the plan has by then.
void add_row(Comparison& comparison, Measures measures, const Plan& plan,
             const ComparisonOptions& options) {
    measures.scheme = plan.scheme;
    comparison.schemes.push_back(std::move(measures));
    if (options.on_plan) {
        options.on_plan(plan);
    }
}

void add_given_rows(Comparison& comparison, Testbed& testbed, ComparisonOptions& options) {
    for (auto& [file, plan] : options.plans) {
        Measures measures = testbed.measure(plan);
        measures.given = file;
        measures.build_seconds = NAN;
        while (plan.scheme == comparison.full_table.scheme ||
               std::ranges::count(comparison.schemes, plan.scheme, &Measures::scheme) > 0) {
            plan.scheme += " (" + file + ")";
        }
        add_row(comparison, std::move(measures), plan, options);
    }
}

}  // namespace

Comparison compare_schemes(const Graph& graph, ComparisonOptions options) {
    std::vector<const Scheme*> chosen;
    for (const std::string& name : options.schemes) {
        chosen.push_back(&find_scheme(name));
    }
    const Pairs pairs(graph, options.sample == 0 ? usual_sample(graph) : options.sample,
                      options.seed);
    Testbed testbed(graph, pairs, options);
    Comparison comparison{pairs.count(), pairs.sampled(), {}, testbed.measure_full_table()};
    comparison.traffic = options.traffic;
    for (const Scheme& scheme : all_schemes()) {
        if (!chosen.empty() && std::ranges::find(chosen, &scheme) == chosen.end()) {
            continue;
        }
        if (chosen.empty() && scheme.quadratic && graph.size() > most_nodes_for_quadratic &&
            scheme.applies(graph)) {
            comparison.left_out.emplace_back(
                scheme.name,
                fmt::format("the scheme {} takes quadratic time, so above {} nodes it is "
                            "measured only if --schemes names it",
                            scheme.name, most_nodes_for_quadratic));
            continue;
        }
        try {
            Plan plan;
            const Settings settings = {{"seed", std::to_string(options.seed)}};
            const double seconds =
                seconds_for([&] { plan = make_plan(graph, scheme.name, settings); });
            Measures measures = testbed.measure(plan);
            measures.build_seconds = seconds;
            // A given plan that is this very one needs no second row.
            const std::size_t same = std::erase_if(options.plans, [&](const GivenPlan& given) {
                return routes_alike(given.plan, plan);
            });
            if (same == 0 && std::ranges::any_of(options.plans, [&](const GivenPlan& given) {
                    return given.plan.scheme == scheme.name;
                })) {
                plan.scheme += " (built in)";
            }
            add_row(comparison, std::move(measures), plan, options);
            if (!scheme.trade_off.values.empty()) {
                comparison.curves.push_back(trace_curve(graph, scheme, settings, testbed));
            }
        } catch (const NotApplicable& refusal) {
            comparison.left_out.emplace_back(scheme.name, refusal.what());
        }
    }
    add_given_rows(comparison, testbed, options);
    return comparison;
}

}  // namespace waypost
