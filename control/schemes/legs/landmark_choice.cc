#include "control/schemes/legs/landmark_choice.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "control/core/error.h"
#include "control/core/memory.h"
#include "control/core/parallel.h"
#include "control/core/random.h"
#include "control/schemes/interval/next_hops.h"
#include "control/topology/components.h"

namespace waypost {
namespace {

// The s of Thorup and Zwick: about how many landmarks each round adds.
double round_size(std::size_t nodes) {
    const auto count = static_cast<double>(nodes);
    return std::sqrt(count / std::max(1.0, std::log(count)));
}

std::string method_setting(const Settings& settings) {
    return choice_setting(settings, "landmarks", {"degree", "random", "greedy"});
}

std::size_t whole_round(std::size_t nodes) {
    return static_cast<std::size_t>(std::ceil(round_size(nodes)));
}

std::size_t first_count(std::size_t nodes, const Settings& settings) {
    return std::min(nodes,
                    count_setting(settings, "landmark-count", whole_round(nodes), 1, UINT32_MAX));
}

// A random round leaves a quarter of the crowded nodes so, on average.
std::size_t most_added(std::size_t nodes) {
    return 2 * std::bit_width(nodes) * whole_round(nodes);
}

void require_memory(double bytes, const char* cure) {
    if (const std::string shortage = memory_shortage(bytes); !shortage.empty()) {
        throw NotApplicable("the scheme landmark does not apply: it {}; use {}", shortage, cure);
    }
}

// Cowen's greedy cover: while some node has no landmark among its nearest, take the node that is
// among the nearest of most such nodes.
std::vector<Node> greedy_cover(const Graph& graph, std::size_t ball_size) {
    require_memory(3.0 * sizeof(Node) * static_cast<double>(graph.size() * ball_size),
                   "--landmarks degree");
    NodeMap<std::vector<Node>> balls(graph.size());
    std::vector<PathSearch> searches(worker_count(), PathSearch(graph));
    parallel_for("Finding the nearest nodes", graph.size(),
                 [&](std::size_t index, std::size_t worker) {
                     searches[worker].run(Node(index), {.nodes = ball_size});
                     balls[Node(index)] = searches[worker].order();
                 });
    NodeMap<std::vector<Node>> covers(graph.size());
    NodeMap<std::size_t> gain(graph.size());
    for (const Node node : graph.nodes()) {
        for (const Node member : balls[node]) {
            covers[member].push_back(node);
            ++gain[member];
        }
    }

    std::vector<Node> chosen;
    for (auto best = std::ranges::max_element(gain); *best > 0;
         best = std::ranges::max_element(gain)) {
        chosen.emplace_back(best - gain.begin());
        for (const Node covered : covers[chosen.back()]) {
            for (const Node member : std::exchange(balls[covered], {})) {
                --gain[member];
            }
        }
    }
    return chosen;
}

class Chooser {
public:
    Chooser(const Graph& graph, const Settings& settings)
        : graph_(graph),
          method_(method_setting(settings)),
          random_(seed_setting(settings)),
          from_landmarks_(graph) {
        if (const std::size_t ball = covered_ball(graph.size(), settings); ball > 0) {
            result_.nodes = greedy_cover(graph, ball);
        } else {
            add_some(all_nodes(graph), first_count(graph.size(), settings));
        }
        first_ = result_.nodes.size();
    }

    Landmarks choose() {
        // A poor first choice has huge clusters, which a sample finds out at little cost.
        constexpr std::size_t sample_size = 1000;
        std::vector<Node> sample = all_nodes(graph_);
        random_.shuffle(sample);
        sample.resize(std::min(sample.size(), sample_size));
        enforce_bound(sample, sample.size() < graph_.size() ? 2 : 1);
        check_memory();
        enforce_bound(all_nodes(graph_), 1);
        return std::move(result_);
    }

private:
    void add_some(std::vector<Node> candidates, std::size_t count) {
        random_.shuffle(candidates);
        if (method_ != "random") {
            std::ranges::stable_sort(candidates, std::greater(),
                                     [&](Node node) { return graph_.degree(node); });
        }
        candidates.resize(std::min(count, candidates.size()));
        result_.nodes.insert(result_.nodes.end(), candidates.begin(), candidates.end());
    }

    void find_homes() {
        from_landmarks_.run(result_.nodes);
        result_.homes = NodeMap<Home>(graph_.size());
        for (const Node node : from_landmarks_.order()) {
            const Node parent = from_landmarks_.parent(node);
            Home& home = result_.homes[node];
            home = parent == no_node ? Home{node} : result_.homes[parent];
            if (home.landmark == parent) {
                home.port = graph_.link(node, from_landmarks_.port(node)).back;
            }
        }
    }

    // Scaled up from the bunches of a sample.
    void measure_clusters(const std::vector<Node>& sample) {
        find_homes();
        std::vector<BunchSearch> searches(worker_count(), BunchSearch(graph_, from_landmarks_));
        std::vector<NodeMap<std::uint32_t>> counts(worker_count(),
                                                   NodeMap<std::uint32_t>(graph_.size()));
        parallel_for(
            "Measuring clusters", sample.size(), [&](std::size_t index, std::size_t worker) {
                for (const Node member : searches[worker].run(sample[index])) {
                    ++counts[worker][member];
                }
                if (const Home home = searches[worker].corrected_home(); home.landmark != no_node) {
                    result_.homes[sample[index]] = home;
                }
            });
        result_.cluster_sizes = {};
        for (const Node node : graph_.nodes()) {
            // Each node but a landmark is in its own cluster.
            std::size_t count = 0;
            for (const NodeMap<std::uint32_t>& of_worker : counts) {
                count += of_worker[node];
            }
            const bool is_landmark = result_.homes[node].landmark == node;
            result_.cluster_sizes.push_back(count * graph_.size() / sample.size() +
                                            (is_landmark ? 0 : 1));
        }
    }

    void enforce_bound(const std::vector<Node>& sample, double slack) {
        while (true) {
            measure_clusters(sample);
            std::vector<Node> crowded = all_nodes(graph_);
            std::erase_if(crowded, [&](Node node) {
                return result_.cluster_sizes[node] <= slack * cluster_bound(graph_.size());
            });
            if (crowded.empty()) {
                return;
            }
            add_some(crowded, whole_round(graph_.size()));
            if (result_.nodes.size() > first_ + most_added(graph_.size())) {
                // The bound on landmarks is a theorem only for those drawn at random.
                result_.nodes.resize(first_);
                method_ = "random";
            }
        }
    }

    // Some of the landmarks' entries merge, and a member of a cluster is held twice for a while.
    void check_memory() const {
        const std::size_t landmarks = result_.nodes.size();
        const double members =
            std::accumulate(result_.cluster_sizes.begin(), result_.cluster_sizes.end(), 0.0);
        const double entries = static_cast<double>(graph_.size() * landmarks) / 2 + 2 * members;
        require_memory(sizeof(Entry) * entries + 600.0 * static_cast<double>(graph_.size()) +
                           NextHops::bytes_needed(landmarks, graph_.link_count()),
                       "--scheme heavy-light");
    }

    const Graph& graph_;
    std::string method_;
    Random random_;
    PathSearch from_landmarks_;
    Landmarks result_;
    std::size_t first_ = 0;  // how many it started from
};

}  // namespace

BunchSearch::BunchSearch(const Graph& graph, const PathSearch& from_landmarks)
    : from_landmarks_(&from_landmarks), exact_(has_equal_costs(graph)), paths_(graph) {}

std::span<const Node> BunchSearch::run(Node v) {
    corrected_home_ = {no_node};
    const auto is_landmark = [&](Node node) { return from_landmarks_->port(node) == no_port; };
    if (is_landmark(v)) {
        return {};
    }
    const Distance radius = from_landmarks_->distance(v);
    if (exact_) {
        paths_.run(v, {.below = radius});
        return std::span(paths_.order()).subspan(1);
    }
    // Sums round differently from the two ends of a path. So that bunch and home always agree,
    // this search goes a little further, and the first landmark that it meets is the home.
    paths_.run(v, {.below = {radius.cost * (1 + 1e-9), UINT32_MAX}});
    const auto home = std::ranges::find_if(paths_.order(), is_landmark);
    corrected_home_ = {*home, paths_.port(*home)};
    return {paths_.order().begin() + 1, home};
}

double cluster_bound(std::size_t nodes) {
    return 4 * static_cast<double>(nodes) / round_size(nodes);
}

std::size_t covered_ball(std::size_t nodes, const Settings& settings) {
    const std::size_t count = first_count(nodes, settings);
    return method_setting(settings) == "greedy" ? (nodes + count - 1) / count : 0;
}

std::size_t landmark_bound(std::size_t nodes, const Settings& settings) {
    const double cover_factor = covered_ball(nodes, settings) > 0 ? 1 + std::log(nodes) : 1;
    const double first =
        std::ceil(static_cast<double>(first_count(nodes, settings)) * cover_factor);
    return std::min(nodes, static_cast<std::size_t>(first) + most_added(nodes));
}

std::vector<SchemeOption> landmark_options() {
    return {{"landmarks",
             "How to choose them: degree (the default), random, or greedy (Cowen's cover)"},
            {"landmark-count", "About how many landmarks to start from (default: sqrt(N / ln N))"}};
}

Landmarks choose_landmarks(const Graph& graph, const Settings& settings) {
    return Chooser(graph, settings).choose();
}

}  // namespace waypost
