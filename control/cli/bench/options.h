// The options of `bench`, and which of them go together.
#pragma once

#include "control/cli/demand_source.h"
#include "control/cli/sources.h"
#include "control/traffic/measure.h"

namespace waypost::cli {

struct BenchOptions {
    std::vector<std::string> nodes;
    std::string lab = "default";
    PlanSource plan;
    traffic::Bench bench;
    std::string dataplane = "xdp";
    std::vector<std::string> eal;
    bool all_pairs = false;
    DemandSource demands;
    double scale = 1;
    std::vector<std::string> sizes;
    std::string destinations = "uniform";
    double gigabits = 0;

    std::string preset = "first-look";
    std::vector<std::string> loss_ratios;
    std::string seconds, duration_sum, exceed_ratio, width, hold;
    std::uint32_t steps = 0;
    std::uint32_t ring = default_ring;
    std::uint32_t repeat = 1;

    std::string html;
    bool json = false;
    bool csv = false;

    void declare(Command& command);
    // These throw InputError for a value out of range, and for an option that would do nothing.
    void check() const;
    void check_against(const traffic::Rig& rig) const;
    traffic::Method method() const;

    bool on_interfaces() const { return !bench.transmit.empty(); }
    // With --demands, only a page needs more than the one trial that plays them.
    bool measures_sizes() const { return !demands.given() || !html.empty(); }
};

}  // namespace waypost::cli
