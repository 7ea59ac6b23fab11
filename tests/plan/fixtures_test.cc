// The files in tests/fixtures were written by format version 1. Never make them afresh: every later
// version must read them as they are.
#include <gtest/gtest.h>

#include "control/plan/plan_file.h"
#include "control/plan/route.h"
#include "control/plan/structure.h"
#include "control/topology/lookup.h"
#include "tests/support/plans.h"
#include "tests/support/program.h"
#include "tests/support/soft_network.h"

namespace waypost {
namespace {

struct Fixture {
    std::string kind;
    std::string from;
    std::string to;
    std::string path;
    double cost;
};

TEST(Fixtures, PlansAndFramesOfVersionOneStillRouteAsTheyDid) {
    for (const Fixture& fixture : std::vector<Fixture>{
             {"interval", "0", "2", "0 -> 1 -> 2", 2},
             {"prefix", "3", "new", "3 -> new", 2.5},
             {"path", "New York", "Seattle", "0 -> 1 -> 10 -> 7 -> 6 -> 3", 4674},
             {"legs", "2", "9", "2 -> 3 -> 4 -> 5 -> 6 -> 7 -> 8 -> 9", 7},
         }) {
        SCOPED_TRACE(fixture.kind);
        const std::string stem = test::source_path("tests/fixtures/" + fixture.kind + "-v1");
        const Plan plan = read_plan(stem + ".plan");
        EXPECT_EQ(plan_to_json(plan), plan_to_json(read_plan(stem + ".json")));
        EXPECT_EQ(kind_name(plan.kind), fixture.kind);
        EXPECT_TRUE(test::holds(plan));
        const Route route =
            follow(plan, find_node(plan.graph, fixture.from), find_node(plan.graph, fixture.to));
        EXPECT_EQ(path_text(plan.graph, route.path), fixture.path);
        EXPECT_EQ(route.cost, fixture.cost);

        // A data frame of epoch 7 for that destination, as its sender's host writes it.
        const test::Journey journey =
            test::SoftNetwork(plan).send(route.path.front(), test::file_contents(stem + ".frame"));
        EXPECT_EQ(journey.path, route.path);
        const Frame arrived = decode_frame(journey.delivered).value();
        EXPECT_EQ(arrived.payload, "version 1");
        EXPECT_EQ(arrived.hop_limit, 65 - route.path.size());
        EXPECT_EQ(arrived.source, route.path.front().value);
    }
}

TEST(Fixtures, AFrameToANeighborOfVersionOneStillCrossesItsLink) {
    const std::string stem = test::source_path("tests/fixtures/");
    const Plan plan = read_plan(stem + "interval-v1.plan");
    const test::Journey journey =
        test::SoftNetwork(plan).send(Node(0), test::file_contents(stem + "neighbor-v1.frame"));
    EXPECT_EQ(path_text(plan.graph, journey.path), "0 -> 3");
    EXPECT_EQ(decode_frame(journey.delivered).value().payload, "version 1");
}

}  // namespace
}  // namespace waypost
