#include <gtest/gtest.h>

#include "control/plan/route.h"
#include "tests/support/plans.h"
#include "tests/support/refusal.h"

namespace waypost {
namespace {

using test::holds;

TEST(Color, KeepsItsBoundsOnEveryGraph) {
    for (const Graph& graph : test::assorted_graphs(30)) {
        for (const char* colors : {"2", "3", "4"}) {
            ASSERT_TRUE(holds(make_plan(graph, "color", {{"colors", colors}})))
                << colors << " colors on " << test::links_of(graph);
        }
    }
}

// The bounds only bite where routes are much longer than they allow. The paper's own clusters
// exceed its bound on the path of 15 nodes.
TEST(Color, LongRoutesTakeFewLookups) {
    Graph caterpillar = generate("path:900");
    for (const Node spine : NodeRange(900)) {
        caterpillar.add_link(spine, caterpillar.add_node({"leg" + caterpillar.id(spine)}));
    }
    for (const Graph& graph : {generate("path:15"), generate("path:3000"), generate("ring:1000"),
                               generate("tree:2000"), generate("grid:12x150"), caterpillar}) {
        for (const char* colors : {"3", "4", "5", "8", "32"}) {
            const Verdict verdict = verify(make_plan(graph, "color", {{"colors", colors}}), 400);
            ASSERT_TRUE(verdict.passed()) << verdict.complaint << verdict.broken_promise;
        }
    }
    const Route across = follow(make_plan(generate("path:3000"), "color"), Node(0), Node(2999));
    EXPECT_EQ(across.path.size(), 3000U);
    EXPECT_LT(across.lookups, 110U);
}

TEST(Color, WithTwoColorsAMessageClimbsToTheRootWithoutALookup) {
    const Plan plan = make_plan(test::graph_of("0-1 1-2 1-3 0-4 4-5"), "color", {{"colors", "2"}});
    const Route route = follow(plan, Node(2), Node(3));
    EXPECT_EQ(path_text(plan.graph, route.path), "2 -> 1 -> 0 -> 1 -> 3");
    EXPECT_EQ(route.lookups, 2U);
    EXPECT_REFUSAL(make_plan(plan.graph, "color", {{"colors", "1"}}), "colors");
}

// Polling all neighbors strands a message on 0-1 1-2 1-3 0-2, which is among these.
TEST(Alias, RoutesAreShortestOnEveryGraph) {
    for (const Graph& graph : test::assorted_graphs()) {
        const Verdict verdict = verify(make_plan(graph, "alias"));
        ASSERT_TRUE(verdict.optimum()) << test::links_of(graph);
    }
}

TEST(Alias, RefusesWhatCannotFitAndNamesAnotherScheme) {
    EXPECT_REFUSAL(make_plan(generate("path:70000"), "alias"), "use landmark");
}

}  // namespace
}  // namespace waypost
