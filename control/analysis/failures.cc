#include "control/analysis/failures.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <numeric>

#include "control/core/parallel.h"
#include "control/core/random.h"
#include "control/plan/detours.h"
#include "control/topology/components.h"
#include "control/topology/paths.h"

namespace waypost {
namespace {

// A message that has met a dead link, and has arrived.
struct Survival {
    std::size_t link;
    Node from;
    Node to;
    double cost;
    auto operator<=>(const Survival&) const = default;
};

class FailureTrials {
public:
    explicit FailureTrials(const Plan& plan)
        : plan_(plan), graph_(plan.graph), numbers_(graph_.size()) {
        for (const Node node : graph_.nodes()) {
            for (const Link& link : graph_.links(node)) {
                numbers_[node].push_back(node < link.to ? links_.size()
                                                        : numbers_[link.to][link.back.value - 1]);
                if (node < link.to) {
                    links_.emplace_back(node, link.to);
                }
            }
        }
        outcomes_.resize(links_.size());
    }

    // In batches of destinations, which bounds the memory.
    void try_all() {
        const std::vector<Node> nodes = all_nodes(graph_);
        const std::size_t batch = std::max<std::size_t>(1, 4'000'000 / nodes.size());
        for (std::size_t first = 0; first < nodes.size(); first += batch) {
            std::vector<Findings> found(worker_count());
            parallel_for("Trying failures", std::min(batch, nodes.size() - first),
                         [&](std::size_t index, std::size_t worker) {
                             follow(nodes, nodes[first + index], SIZE_MAX, found[worker]);
                         });
            judge(found);
        }
    }

    // Returns the numbers of the links.
    std::vector<std::size_t> try_some(std::size_t count, std::uint64_t seed) {
        constexpr std::size_t destinations = 500;
        std::vector<std::size_t> chosen = all_links();
        Random random(seed);
        random.shuffle(chosen);
        chosen.resize(std::min(count, chosen.size()));
        std::vector<Node> nodes = all_nodes(graph_);
        random.shuffle(nodes);
        nodes.resize(std::min(destinations, nodes.size()));
        std::vector<Findings> found(worker_count());
        parallel_for("Trying failures", chosen.size(), [&](std::size_t index, std::size_t worker) {
            const std::array ends = {links_[chosen[index]].first, links_[chosen[index]].second};
            for (const Node to : nodes) {
                follow(ends, to, chosen[index], found[worker]);
            }
            for (const Node to : ends) {
                if (std::ranges::count(nodes, to) == 0) {
                    follow(ends, to, chosen[index], found[worker]);
                }
            }
        });
        judge(found);
        return chosen;
    }

    std::vector<std::size_t> all_links() const {
        std::vector<std::size_t> numbers(links_.size());
        std::iota(numbers.begin(), numbers.end(), 0);
        return numbers;
    }

    Failures sum_up(const std::vector<std::size_t>& tried) const {
        const NodeMap<std::vector<bool>> bridges = find_bridges(graph_);
        Failures failures{.links = tried.size()};
        double sum = 0;
        double count = 0;
        for (const std::size_t number : tried) {
            const auto [a, b] = links_[number];
            const Outcome& outcome = outcomes_[number];
            if (bridges[a][graph_.port_to(a, b).value - 1]) {
                ++failures.bridges;
            } else if (outcome.loss.empty()) {
                ++failures.survived;
            } else if (failures.complaint.empty()) {
                failures.complaint = fmt::format("with the link from {} to {} down, {}",
                                                 graph_.id(a), graph_.id(b), outcome.loss);
            }
            sum += outcome.stretches;
            count += static_cast<double>(outcome.count);
            failures.stretch.max = std::max(failures.stretch.max, outcome.greatest);
        }
        failures.stretch.mean = count > 0 ? sum / count : 1;
        return failures;
    }

private:
    struct Findings {
        std::vector<Survival> survivals;
        std::map<std::size_t, std::string> losses;  // one for a link
    };
    struct Outcome {
        std::string loss;
        std::size_t count = 0;
        double stretches = 0;
        double greatest = 1;
    };

    // `only` is a link's number, or SIZE_MAX for all.
    void follow(std::span<const Node> sources, Node to, std::size_t only, Findings& found) const {
        follow_failures(
            plan_, sources, to,
            [&](Node at, Port port) {
                return only == SIZE_MAX || numbers_[at][port.value - 1] == only;
            },
            [&](Node at, Port port, const Route& route) {
                const std::size_t link = numbers_[at][port.value - 1];
                if (route.arrived) {
                    found.survivals.push_back({link, at, to, route.cost});
                } else if (!found.losses.contains(link)) {
                    found.losses[link] = "a message for " + graph_.id(to) + " " + route.failure;
                }
            });
    }

    void judge(const std::vector<Findings>& found) {
        std::vector<Survival> all;
        for (const Findings& each : found) {
            all.insert(all.end(), each.survivals.begin(), each.survivals.end());
            for (const auto& [link, loss] : each.losses) {
                outcomes_[link].loss = loss;
            }
        }
        std::ranges::sort(all);
        parallel_for("Finding the routes that are left", links_.size(), [&](auto link, auto) {
            const std::span survivals(std::ranges::lower_bound(all, link, {}, &Survival::link),
                                      std::ranges::upper_bound(all, link, {}, &Survival::link));
            if (!survivals.empty()) {
                judge_link(link, survivals);
            }
        });
    }

    void judge_link(std::size_t link, std::span<const Survival> survivals) {
        Graph rest = graph_;
        rest.remove_link(links_[link].first, links_[link].second);
        PathSearch search(rest);
        Outcome& outcome = outcomes_[link];
        Node from = no_node;
        for (const Survival& each : survivals) {
            if (std::exchange(from, each.from) != each.from) {
                search.run(from);
            }
            if (const double best = search.cost(each.to); best > 0) {
                const double stretch = beyond(each.cost, best) ? each.cost / best : 1;
                ++outcome.count;
                outcome.stretches += stretch;
                outcome.greatest = std::max(outcome.greatest, stretch);
            }
        }
    }

    const Plan& plan_;
    const Graph& graph_;
    std::vector<Cut> links_;
    NodeMap<std::vector<std::size_t>> numbers_;  // of the link at each port
    std::vector<Outcome> outcomes_;
};

}  // namespace

Failures try_failures(const Plan& plan, std::size_t sample, std::uint64_t seed) {
    FailureTrials trials(plan);
    if (sample == 0) {
        trials.try_all();
        return trials.sum_up(trials.all_links());
    }
    // Each link takes a search of the whole graph.
    const std::size_t affordable = 200'000'000 / (plan.graph.size() + plan.graph.link_count());
    Failures failures = trials.sum_up(
        trials.try_some(std::min(sample, std::max<std::size_t>(affordable, 100)), seed));
    failures.sampled = true;
    return failures;
}

}  // namespace waypost
