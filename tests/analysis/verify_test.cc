#include <gmock/gmock.h>

#include <set>

#include "control/analysis/pairs.h"
#include "control/core/random.h"
#include "control/plan/route.h"
#include "tests/support/plans.h"
#include "tests/support/program.h"

namespace waypost {
namespace {

using namespace test;
using testing::HasSubstr;

// The path 0-1-2-3, addressed in order, with tables that send everything on port 1.
Plan bare_path(Kind kind) {
    Plan plan = {.kind = kind, .graph = generate("path:4"), .nodes = NodeMap<Routing>(4)};
    for (const Node node : plan.graph.nodes()) {
        plan.nodes[node].address = Address(node.value);
        plan.nodes[node].table = {{Address(0), Action::send(Port(1))}};
    }
    return plan;
}

TEST(Verify, NamesAFailingPairAndItsLoop) {
    const Plan plan = bare_path(Kind::interval);
    EXPECT_EQ(check_delivery(plan).complaint, "a message from 0 to 2 loops: 0 -> 1 -> 0");
    const Route route = follow(plan, Node(1), Node(3));
    EXPECT_FALSE(route.arrived);
    EXPECT_EQ(route.failure, "loops: 1 -> 0 -> 1");
}

TEST(Verify, AgreesWithFollowingEveryPairOfDamagedPlans) {
    Random random(1);
    std::set<bool> outcomes;
    for (const Graph& graph : random_graphs(60)) {
        Plan plan = make_plan(graph, "shortest", no_search);
        const Node victim(random.below(graph.size()));
        plan.nodes[victim].table[0].action.value = 1 + random.below(graph.degree(victim));
        bool all_arrive = true;
        std::size_t longest = 0;
        for (const Node from : graph.nodes()) {
            for (const Node to : graph.nodes()) {
                const Route route = follow(plan, from, to);
                all_arrive = all_arrive && route.arrived;
                longest = std::max(longest, route.path.size() - 1);
            }
        }
        const Delivery delivery = check_delivery(plan);
        ASSERT_EQ(delivery.valid, all_arrive);
        ASSERT_TRUE(!all_arrive || delivery.longest_hops == longest);
        outcomes.insert(all_arrive);
    }
    EXPECT_EQ(outcomes.size(), 2U);
}

TEST(Verify, CoversEveryChoiceOfASpread) {
    Plan plan = make_plan(generate("path:3"), "shortest");
    Routing& middle = plan.nodes[Node(1)];
    middle.groups = {{Port(2), Port(1)}};
    middle.table.back().action = {Verb::spread, 0, 0};
    EXPECT_TRUE(follow(plan, Node(0), Node(2)).arrived);
    EXPECT_THAT(check_delivery(plan).complaint, HasSubstr("loops"));
}

TEST(Verify, HoldsAPlanToItsSchemesGuarantee) {
    Plan plan = make_plan(generate("ring:6"), "tree");
    EXPECT_EQ(verify(plan).stretch.max, 5);
    EXPECT_TRUE(verify(plan).passed());
    plan.scheme = "shortest";
    EXPECT_THAT(verify(plan).broken_promise, HasSubstr("stretch above 1"));
    plan.scheme = "neighborly";
    EXPECT_THAT(verify(plan).broken_promise, HasSubstr("5 hops between neighbors"));
}

TEST(Follow, LetsARouteRevisitANodeWithAnotherHeader) {
    Plan plan = bare_path(Kind::legs);
    plan.key_word = 1;
    plan.nodes[Node(0)].rewrites = {{0, {2}, Port(1)}};
    plan.nodes[Node(0)].table = {{Address(0), {Verb::rewrite, 0, 0}}};
    plan.nodes[Node(1)].table.push_back({Address(1), {Verb::header_port, 1}});
    plan.nodes[Node(2)].groups = {{Port(1), Port(2)}};
    plan.nodes[Node(2)].table = {{Address(0), {Verb::across, 0, 0}}};
    const Route route = follow(plan, Node(1), Node(3));
    EXPECT_EQ(path_text(plan.graph, route.path), "1 -> 0 -> 1 -> 2 -> 3");
    EXPECT_TRUE(route.arrived);

    plan.nodes[Node(0)].rewrites = {{0, {1}, Port(1)}};
    EXPECT_THAT(follow(plan, Node(1), Node(3)).failure, HasSubstr("too many words"));
    plan.nodes[Node(0)].rewrites = {{1, {1}, Port(1)}};
    EXPECT_THAT(follow(plan, Node(1), Node(3)).failure, HasSubstr("loops"));
    plan.nodes[Node(0)].rewrites = {{1, {1}, no_port}};
    EXPECT_THAT(follow(plan, Node(1), Node(3)).failure, HasSubstr("too many table searches"));
    plan.nodes[Node(0)].rewrites = {{1, {9}, Port(1)}};
    EXPECT_THAT(follow(plan, Node(1), Node(3)).failure, HasSubstr("names no port"));
}

TEST(Pairs, ASampleHasExactlySoManyDistinctPairs) {
    for (const std::size_t sample : {1, 7, 89, 90, 1000}) {
        const Pairs pairs(generate("ring:10"), sample);
        std::set<std::pair<Node, Node>> seen;
        for (std::size_t index = 0; index < pairs.destinations().size(); ++index) {
            for (const Node source : pairs.sources(index)) {
                EXPECT_NE(source, pairs.destinations()[index]);
                seen.emplace(source, pairs.destinations()[index]);
            }
        }
        EXPECT_EQ(seen.size(), std::min<std::size_t>(sample, 90));
    }
}

TEST(Commands, RouteVerifyAndSchemesAnswerAsDocumented) {
    EXPECT_THAT(run_waypost({"route", "ring:5", "0", "3", "--json"}).out,
                HasSubstr(R"("from":"0","to":"3","path":["0","4","3"])"));
    EXPECT_EQ(run_waypost({"route", "ring:5", "0"}).status, 2);
    EXPECT_EQ(run_waypost({"route", "ring:5", "0", "1", "--all"}).status, 2);
    EXPECT_THAT(run_waypost({"verify", "ring:5", "--json"}).out, HasSubstr(R"("valid":true)"));
    EXPECT_THAT(run_waypost({"verify", "ring:5", "--scheme", "dsf"}).err, HasSubstr("dfs"));
    EXPECT_THAT(run_waypost({"schemes", "--json"}).out, HasSubstr(R"({"name":"dfs")"));
}

}  // namespace
}  // namespace waypost
