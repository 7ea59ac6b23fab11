// Detours on the plan: that they exist, are cheapest, fit, are stored, and outlast edits.
#include "control/plan/detours.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "control/analysis/failures.h"
#include "control/core/random.h"
#include "control/edit/edit.h"
#include "control/fabric/liveness.h"
#include "control/plan/plan_file.h"
#include "control/plan/structure.h"
#include "control/topology/components.h"
#include "control/topology/paths.h"
#include "tests/support/detours.h"
#include "tests/support/plans.h"

namespace waypost::test {
namespace {

using namespace std::chrono_literals;

Graph without_link(Graph graph, Cut link) {
    graph.remove_link(link.first, link.second);
    return graph;
}

// It walks over links that are up, and its cost is theirs.
void expect_real_walk(const Graph& graph, const Route& route, std::span<const Cut> down) {
    double cost = 0;
    for (std::size_t hop = 1; hop < route.path.size(); ++hop) {
        const Cut link = std::minmax(route.path[hop - 1], route.path[hop]);
        ASSERT_NE(graph.port_to(link.first, link.second), no_port);
        ASSERT_EQ(std::ranges::count(down, link), 0);
        cost += graph.link(link.first, graph.port_to(link.first, link.second)).cost;
    }
    ASSERT_EQ(route.cost, cost);
}

TEST(Detours, AreTheCheapestWaysRound) {
    for (const Graph& graph : assorted_graphs(20)) {
        SCOPED_TRACE(links_of(graph));
        const Plan plan = with_detours(make_plan(graph, "tree"));
        check_structure(plan);
        for (const auto& [a, b] : links_in(graph)) {
            const Graph rest = without_link(graph, {a, b});
            PathSearch search(rest);
            search.run(a);
            for (const auto& [from, to] : {Cut(a, b), Cut(b, a)}) {
                const Detour& detour = plan.detours[from][graph.port_to(from, to).value - 1];
                double cost = detour.first == no_port ? Distance().cost : 0;
                for (const DetourStop& stop : stops_of(graph, from, detour)) {
                    cost += graph.link(stop.node, stop.arrival).cost;
                }
                ASSERT_EQ(cost, search.cost(b));
            }
        }
    }
}

TEST(Detours, LetAllPairsSurviveEachLinkUnderEachScheme) {
    for (const Scheme& scheme : all_schemes()) {
        for (const Graph& graph : random_graphs(4)) {
            if (!scheme.applies(graph)) {
                continue;
            }
            const Failures failures = try_failures(with_detours(make_plan(graph, scheme.name)));
            const auto bridges = std::ranges::count_if(links_in(graph), [&](Cut link) {
                return components(without_link(graph, link)).size() > 1;
            });
            EXPECT_EQ(failures.links, graph.link_count());
            EXPECT_EQ(failures.bridges, bridges);
            EXPECT_EQ(failures.survived, failures.links - bridges) << failures.complaint;
        }
    }
}

TEST(Detours, AreMissedInAPlainPlan) {
    const Failures failures = try_failures(make_plan(generate("ring:6", 1), "shortest"));
    EXPECT_EQ(failures.survived, 0U);
    EXPECT_THAT(failures.complaint, testing::HasSubstr("has no detour"));
}

TEST(Detours, AreLeftEarlyWhereThatIsSafe) {
    // The way round 0-1 is 0-2-3-1, and 3 has its own link to 4.
    const Graph graph = graph_of("0-1 0-2 2-3:2 3-1:2 1-4 3-4:2");
    const Cut down[] = {{Node(0), Node(1)}};
    const Plan plan = with_detours(make_plan(graph, "shortest"));
    const Route route = follow(plan, Node(0), Node(4), 0, down);
    EXPECT_EQ(path_text(graph, route.path), "0 -> 2 -> 3 -> 4");
    EXPECT_EQ(route.detoured, (std::vector<std::size_t>{1, 2}));

    for (const Graph& each : random_graphs(12)) {
        for (const Plan& other : {make_plan(each, "shortest", {{"multipath", "true"}}),
                                  make_plan(each, "dfs"), make_plan(each, "prefix")}) {
            const Plan shielded = with_detours(other);
            for (const Cut& link : links_in(each)) {
                for (const Node to : each.nodes()) {
                    const Route left = follow(shielded, link.first, to, to.value, {&link, 1});
                    expect_real_walk(each, left, {&link, 1});
                    ASSERT_LE(detour_spans(left.detoured).size(), 1U) << links_of(each);
                }
            }
        }
    }
}

TEST(Detours, NeverLoopUnderSeveralFailures) {
    Random random(5);
    std::size_t twice = 0;
    std::size_t dropped = 0;
    for (const Graph& graph : random_graphs(30)) {
        const Plan plan = with_detours(make_plan(with_random_costs(graph, 1), "shortest"));
        const std::vector<Cut> links = links_in(graph);
        for (int turn = 0; turn < 400; ++turn) {
            const Cut down[] = {random.pick(links), random.pick(links), random.pick(links)};
            const Route route =
                follow(plan, down[0].first, Node(random.below(graph.size())), 0, down);
            expect_real_walk(plan.graph, route, down);
            ASSERT_TRUE(route.arrived || route.failure.starts_with("is dropped")) << route.failure;
            twice += detour_spans(route.detoured).size() > 1 ? 1 : 0;
            dropped += route.arrived ? 0 : 1;
        }
    }
    EXPECT_GT(twice, 0U);
    EXPECT_GT(dropped, 0U);
}

TEST(Detours, KeepOffLinksThatAreDown) {
    Plan plan = make_plan(generate("complete:4", 1), "shortest");
    const Cut down[] = {{Node(0), Node(2)}, {Node(0), Node(1)}};
    protect(plan, std::span(down).first(1));
    EXPECT_EQ(path_text(plan.graph, follow(plan, Node(0), Node(1), 0, down).path), "0 -> 3 -> 1");
}

TEST(Detours, TakeFewerTurnsOrAreLeftOutWhereTheyDoNotFit) {
    // A ring of 400 with a leaf at each node: each way round has 398 turns.
    std::string links;
    for (int node = 0; node < 400; ++node) {
        links += fmt::format("{0}-{1} {0}-{2} ", node, (node + 1) % 400, node + 400);
    }
    EXPECT_EQ(unprotected_links(with_detours(make_plan(graph_of(links), "tree"))).size(), 400U);
    const Plan bypassed = with_detours(make_plan(graph_of(links + "0-800:900 800-1"), "tree"));
    EXPECT_EQ(bypassed.detours[Node(0)][0].links, 2U);

    EXPECT_TRUE(
        unprotected_links(with_detours(make_plan(generate("ring:1900", 1), "prefix"))).empty());

    const Plan ring = with_detours(make_plan(generate("ring:1000", 1), "tree"));
    EXPECT_EQ(ring.detours[Node(5)][0].links, 999U);
    EXPECT_EQ(detour_words(ring.detours[Node(5)][0], Port(1)).size(), 2U);
}

TEST(Detours, AreStoredInANewVersion) {
    const Plan plain = make_plan(random_graph(12, 8, 1), "shortest");
    const Plan plan = with_detours(plain);
    EXPECT_EQ(version_needed(plain), 1U);
    EXPECT_EQ(version_needed(plan), 3U);
    EXPECT_EQ(plan_from_binary(plan_to_binary(plan)), plan);
    EXPECT_EQ(plan_from_json(plan_to_json(plan)), plan);

    const auto ring = nlohmann::json::parse(
        plan_to_json(with_detours(make_plan(generate("ring:5", 1), "shortest"))));
    for (const char* change : {R"({"links": 3})", R"({"links": 9})", R"({"port": 3})",
                               R"({"port": 1, "links": 1})", R"({"turns": [{"port": 1}]})"}) {
        nlohmann::json damaged = ring;
        damaged["nodes"][0]["ports"][0]["detour"].update(nlohmann::json::parse(change));
        EXPECT_THROW(plan_from_json(damaged.dump()), InputError) << change;
    }
}

TEST(Detours, FollowEdits) {
    Plan plan = with_detours(make_plan(generate("path:5", 1), "prefix"));
    plan = edited(plan, {Operation::add_link, {Node(0), Node(4)}});
    EXPECT_EQ(try_failures(plan).survived, 5U);
    plan = edited(plan, {Operation::add_node, {Node(1), Node(3)}, "new"});
    EXPECT_EQ(try_failures(plan).survived, 7U);
    plan = relabeled(plan, {Operation::remove_node, {Node(2)}});
    check_structure(plan);
    EXPECT_EQ(try_failures(plan).survived, 5U);
}

TEST(HoldDown, DoublesForAFlappingLinkAndForgets) {
    HoldDown link;
    HoldDown::Time now(1h);
    link.observe(false, now);
    EXPECT_TRUE(link.is_failed());
    link.observe(true, now);
    EXPECT_FALSE(link.is_failed());
    for (const auto hold : {250ms, 500ms, 1000ms, 2000ms, 4000ms, 8000ms, 8000ms}) {
        link.observe(false, now);
        link.observe(true, now);
        EXPECT_EQ(link.due(), now + hold);
        link.observe(true, now + hold - 1ms);
        EXPECT_TRUE(link.is_failed());
        link.observe(true, now += hold);
        EXPECT_FALSE(link.is_failed());
    }
    link.observe(false, now += 1min);
    link.observe(true, now);
    EXPECT_EQ(link.due(), now + 250ms);
}

TEST(Hearing, NeedsBothDirections) {
    Hearing link;
    link.observe({0, 0, 0});
    EXPECT_EQ(link.is_good(), std::nullopt);
    for (int interval = 0; interval < Hearing::silent_intervals; ++interval) {
        link.observe({0, 1, 0});
        EXPECT_EQ(link.is_good(), true);
    }
    link.observe({0, 1, 0});
    EXPECT_EQ(link.is_good(), false);
    link.observe({0, 1, 1});
    EXPECT_TRUE(link.hears());
    EXPECT_EQ(link.is_good(), false);
    link.observe({0, 2, 1});
    EXPECT_EQ(link.is_good(), true);
}

}  // namespace
}  // namespace waypost::test
