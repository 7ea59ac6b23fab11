// What the parts of the suite `control` share: how costs grow from N to 10 N nodes.
#pragma once

#include <fmt/core.h>

#include <cmath>

#include "bench/report.h"

namespace waypost::bench {

// For a case with the subjects "waypost", at N nodes, and "waypost-10n".
inline void add_exponents(Case& measured, std::size_t nodes, double bound) {
    const double time = 1 + std::log10(measured.median("waypost") / measured.median("waypost-10n"));
    const double memory = std::log10(measured.bytes["waypost-10n"] / measured.bytes["waypost"]);
    measured.facts = {{"nodes", nodes},
                      {"bound_exponent", bound},
                      {"time_exponent", time},
                      {"memory_exponent", memory}};
    measured.remark =
        fmt::format("N = {}; time grows as N^{:.2f}, memory as N^{:.2f}; the bound is N^{:g}",
                    nodes, time, memory, bound);
}

// The commands that take a saved plan, as a user runs them.
void measure_commands(Report& report, int rounds);

}  // namespace waypost::bench
