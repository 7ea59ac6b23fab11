// Checks that tests of every scheme share.
#pragma once

#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "control/analysis/verify.h"
#include "control/schemes/registry.h"
#include "control/topology/generators.h"
#include "tests/support/graphs.h"

namespace waypost::test {

// Settings that skip a scheme's search for a better labeling.
inline const Settings no_search = {{"effort", "0"}};

// Whether the plan is well formed, delivers all pairs and keeps its scheme's guarantee.
testing::AssertionResult holds(const Plan& plan);

// All small graphs and `random_count` random ones.
std::vector<Graph> unit_cost_graphs(std::size_t random_count = 60);
// Those, and each again with random costs, zero among them.
std::vector<Graph> assorted_graphs(std::size_t random_count = 60);
// Larger graphs, also with costs in tenths, whose sums round differently from either end.
std::vector<Graph> larger_graphs();

}  // namespace waypost::test
