#include "control/analysis/properties.h"

#include <gtest/gtest.h>

#include "tests/support/plans.h"

namespace waypost {
namespace {

// Node i has the address i, and `tables` lists its labels, each with the neighbor it leads to.
Plan plan_of(const std::string& links, const std::vector<std::map<int, int>>& tables) {
    Plan plan{.graph = test::graph_of(links)};
    for (const Node node : plan.graph.nodes()) {
        plan.nodes.push_back({Address(node.value)});
        for (const auto& [label, neighbor] : tables[node.value]) {
            plan.nodes[node].table.push_back(
                {Address(label), Action::send(plan.graph.port_to(node, Node(neighbor)))});
        }
    }
    return plan;
}

TEST(Properties, DepthFirstSchemesAreSequentialOfIndexTwoAndUseEveryLink) {
    for (const Graph& graph : test::unit_cost_graphs()) {
        const Properties found = find_properties(make_plan(graph, "dfs", test::no_search));
        EXPECT_EQ(found.index, graph.size() == 1 ? 0U : 2U);
        EXPECT_EQ(found.sequential, true);
        EXPECT_EQ(found.links_unused, 0U);
        EXPECT_LE(found.labels_a_link, 1U);
    }
}

TEST(Properties, AOneWayRingHasIndexNAndIsNotNeighborly) {
    const Properties found =
        find_properties(plan_of("0-1 1-2 2-3 3-0 0-2", {{{1, 1}}, {{2, 2}}, {{3, 3}}, {{0, 0}}}));
    EXPECT_EQ(found.index, 4U);
    EXPECT_FALSE(found.neighborly);
    EXPECT_EQ(found.zero_biased, false);
    EXPECT_EQ(found.linear, false);
    EXPECT_EQ(found.strict, true);
    EXPECT_EQ(found.links_unused, 1U);
}

TEST(Properties, ALeafInTheMiddleOfItsOnlyIntervalIsLinearButNotStrict) {
    const Properties found =
        find_properties(plan_of("0-2 1-2", {{{1, 2}}, {{0, 2}}, {{0, 0}, {1, 1}}}));
    EXPECT_TRUE(found.neighborly);
    EXPECT_EQ(found.linear, true);
    EXPECT_EQ(found.strict, false);
    EXPECT_EQ(found.zero_biased, true);
    EXPECT_EQ(found.sequential, false);
}

}  // namespace
}  // namespace waypost
