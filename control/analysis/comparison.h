// Measures every scheme on the same pairs of one topology, beside a full routing table.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "control/analysis/failures.h"
#include "control/analysis/traffic_load.h"
#include "control/analysis/verify.h"

namespace waypost {

// The greatest stretch of each class but the last, which takes the rest.
inline constexpr std::array stretch_classes = {1.0, 1.25, 1.5, 2.0, 3.0};

struct Measures {
    std::string scheme;
    std::string guarantee;
    Figures entries;
    Figures bytes;  // of a node's table image
    std::size_t address_bits = 0;
    std::size_t header_bytes = 0;
    Figures stretch;
    double stretch_p99 = 1;
    double shortest_share = 1;
    std::array<double, stretch_classes.size() + 1> stretch_shares{};
    std::size_t busiest_load = 0;  // routes across the busiest link, in either direction
    std::array<std::string, 2> busiest_link;
    double build_seconds = 0;
    std::string given;                   // the file of a plan that the user has made
    std::string limit;                   // why no data plane takes the plan, if none does
    std::optional<TrafficLoad> traffic;  // if there are demands
    // Under protection.
    Figures detour_bytes;  // of those in `bytes`
    std::optional<Failures> failures;
};

// One scheme under several values of the option that trades table size for stretch.
struct Curve {
    std::string scheme;
    std::string option;
    std::vector<std::pair<std::size_t, Measures>> points;
};

struct Comparison {
    std::size_t pairs = 0;
    bool sampled = false;
    std::vector<Measures> schemes;
    Measures full_table;
    std::vector<std::pair<std::string, std::string>> left_out;  // with the reason
    std::vector<Curve> curves;
    std::shared_ptr<const Traffic> traffic;  // null without demands
};

// It has the topology's nodes, links and costs, as fitted_to leaves it.
struct GivenPlan {
    std::string file;
    Plan plan;
};

struct ComparisonOptions {
    std::vector<std::string> schemes;  // all, if empty
    std::size_t sample = 0;            // 0 suits the sample to the topology's size
    std::uint64_t seed = 1;
    // Sees each plan that was measured, before it is freed.
    std::function<void(const Plan&)> on_plan;
    std::shared_ptr<const Traffic> traffic;  // null without demands
    std::vector<GivenPlan> plans;
    bool protect = false;
};

// A given plan's row has the name of its scheme. Another row that would have that name says which
// it is. Throws Failure if a route does not arrive.
Comparison compare_schemes(const Graph& graph, ComparisonOptions options);

}  // namespace waypost
