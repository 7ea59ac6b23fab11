#include "control/analysis/traffic_load.h"

#include <algorithm>

#include "control/analysis/verify.h"
#include "control/core/error.h"
#include "control/core/parallel.h"
#include "control/plan/route.h"
#include "control/topology/paths.h"

namespace waypost {
namespace {

// A load for each direction of each link.
class Ledger {
public:
    explicit Ledger(const Graph& graph) : graph_(graph) {
        for (const Node node : graph.nodes()) {
            first_.push_back(loads_.size());
            loads_.resize(loads_.size() + graph.degree(node));
        }
    }

    void add(Node from, Port port, double rate) { loads_[first_[from] + port.value - 1] += rate; }

    std::vector<LinkLoad> loaded_links(const Traffic& traffic) const {
        std::vector<LinkLoad> links;
        for (const Node node : graph_.nodes()) {
            for (Port port(1); port.value <= graph_.degree(node); ++port.value) {
                if (const double load = loads_[first_[node] + port.value - 1]; load > 0) {
                    links.push_back(
                        {node, graph_.link(node, port).to, load,
                         traffic.capacities.of(node, port) / traffic.demands.unit.bits});
                }
            }
        }
        return links;
    }

private:
    const Graph& graph_;
    NodeMap<std::size_t> first_;
    std::vector<double> loads_;
};

struct Crossing {
    Node from;
    Port port;
    double rate;
};

// Calls route(first demand, end, crossings, worker) for the demands of each destination, on all
// cores. The sums are taken in one order, so that they do not depend on the number of cores.
template <typename RouteGroup>
std::vector<LinkLoad> carry(const Graph& graph, const Traffic& traffic, RouteGroup route) {
    const std::vector<Demand>& list = traffic.demands.list;
    std::vector<std::size_t> starts;
    for (std::size_t index = 0; index <= list.size(); ++index) {
        if (index == 0 || index == list.size() || list[index].to != list[index - 1].to) {
            starts.push_back(index);
        }
    }
    Ledger ledger(graph);
    const std::size_t batch = 32 * worker_count();
    for (std::size_t first = 0; first + 1 < starts.size(); first += batch) {
        std::vector<std::vector<Crossing>> found(std::min(batch, starts.size() - 1 - first));
        parallel_for(
            "Routing the demands", found.size(), [&](std::size_t index, std::size_t worker) {
                route(starts[first + index], starts[first + index + 1], found[index], worker);
            });
        for (const std::vector<Crossing>& crossings : found) {
            for (const Crossing& crossing : crossings) {
                ledger.add(crossing.from, crossing.port, crossing.rate);
            }
        }
    }
    return ledger.loaded_links(traffic);
}

// How many flows stand for a demand.
std::size_t flows_a_demand(const Plan& plan) {
    const auto has_groups = [](const Routing& routing) { return !routing.groups.empty(); };
    return plan.kind == Kind::interval && std::ranges::any_of(plan.nodes, has_groups) ? 1024 : 1;
}

// `costs` gets the cost of each demand's route. The capacities go by the ports of `graph`, which
// the plan may number otherwise.
std::vector<LinkLoad> follow_demands(const Plan& plan, const Graph& graph, const Traffic& traffic,
                                     std::vector<double>& costs) {
    const Demands& demands = traffic.demands;
    const std::size_t flows = flows_a_demand(plan);
    const double share = 1 / static_cast<double>(flows);
    costs.assign(demands.list.size(), 0);
    const auto follow_one = [&](std::size_t index, std::vector<Crossing>& crossings) {
        const auto [from, to, rate] = demands.list[index];
        std::map<std::vector<Node>, double> shares;
        for (std::size_t flow = 0; flow < flows; ++flow) {
            Route route = follow(plan, from, to, flow);
            if (!route.arrived) {
                throw Failure("under {}, a message from {} to {} {}", plan.scheme, graph.id(from),
                              graph.id(to), route.failure);
            }
            costs[index] += share * route.cost;
            shares[std::move(route.path)] += share;
        }
        for (const auto& [path, part] : shares) {
            for (std::size_t hop = 1; hop < path.size(); ++hop) {
                crossings.push_back(
                    {path[hop - 1], graph.port_to(path[hop - 1], path[hop]), part * rate});
            }
        }
    };
    return carry(graph, traffic,
                 [&](std::size_t first, std::size_t end, std::vector<Crossing>& crossings,
                     std::size_t /*worker*/) {
                     for (std::size_t index = first; index < end; ++index) {
                         follow_one(index, crossings);
                     }
                 });
}

LinkLoad fullest_of(const std::vector<LinkLoad>& links) {
    return std::ranges::max(links, {}, [](const LinkLoad& link) {
        return std::pair(link.utilization().value_or(0), link.load);
    });
}

}  // namespace

std::vector<LinkLoad> link_loads(const Plan& plan, const Traffic& traffic) {
    std::vector<double> costs;
    return follow_demands(plan, plan.graph, traffic, costs);
}

TrafficGauge::TrafficGauge(const Graph& graph, const Traffic& traffic)
    : graph_(graph), traffic_(traffic), distances_(traffic.demands.list.size()) {
    const Demands& demands = traffic.demands;
    std::vector<PathSearch> searches(worker_count(), PathSearch(graph));
    shortest_.links = carry(graph, traffic,
                            [&](std::size_t first, std::size_t end,
                                std::vector<Crossing>& crossings, std::size_t worker) {
                                PathSearch& search = searches[worker];
                                search.run(demands.list[first].to);
                                for (std::size_t index = first; index < end; ++index) {
                                    const auto [from, to, rate] = demands.list[index];
                                    distances_[index] = search.cost(from);
                                    for (Node at = from; at != to; at = search.parent(at)) {
                                        crossings.push_back({at, search.port(at), rate});
                                    }
                                }
                            });
    shortest_.fullest = fullest_of(shortest_.links);
}

TrafficLoad TrafficGauge::measure(const Plan& plan) const {
    std::vector<double> costs;
    TrafficLoad traffic{follow_demands(plan, graph_, traffic_, costs)};
    traffic.fullest = fullest_of(traffic.links);
    double weights = 0;
    double detours = 0;
    for (std::size_t index = 0; index < costs.size(); ++index) {
        if (const double distance = distances_[index]; distance > 0) {
            const double rate = traffic_.demands.list[index].rate;
            weights += rate;
            detours += beyond(costs[index], distance) ? rate * (costs[index] / distance - 1) : 0;
        }
    }
    traffic.stretch = weights > 0 ? 1 + detours / weights : 1;
    return traffic;
}

}  // namespace waypost
