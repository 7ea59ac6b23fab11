// What a traffic matrix does to the links when it follows a plan's routes.
#pragma once

#include <optional>

#include "control/analysis/capacities.h"
#include "control/demands/demands.h"
#include "control/plan/plan.h"

namespace waypost {

// What the nodes of one graph offer, and what its links can carry.
struct Traffic {
    Demands demands;
    Capacities capacities;
};

// One direction of a link. Both figures are in the unit of the demands.
struct LinkLoad {
    Node from;
    Node to;
    double load = 0;
    double capacity = 0;  // 0 where the topology gives none

    std::optional<double> utilization() const {
        return capacity > 0 ? std::optional(load / capacity) : std::nullopt;
    }
};

struct TrafficLoad {
    std::vector<LinkLoad> links;  // those that carry anything, by node and port
    // Of the links that have a capacity, by utilization. Where none has one, by load.
    LinkLoad fullest;
    double stretch = 1;  // the mean, with each route weighted by its rate
};

// The load of each link alone, without the searches that stretch needs. Equal-cost ports share a
// demand as they would share its flows. Throws Failure if a route does not arrive.
std::vector<LinkLoad> link_loads(const Plan& plan, const Traffic& traffic);

// Measures several plans of one graph. The graph and the traffic must outlive it.
class TrafficGauge {
public:
    TrafficGauge(const Graph& graph, const Traffic& traffic);

    // With one shortest path for each demand, as a full table has.
    const TrafficLoad& on_shortest_paths() const { return shortest_; }
    TrafficLoad measure(const Plan& plan) const;

private:
    const Graph& graph_;
    const Traffic& traffic_;
    std::vector<double> distances_;  // by demand
    TrafficLoad shortest_;
};

}  // namespace waypost
