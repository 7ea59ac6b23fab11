// Each part of a promise fails on a plan that delivers but breaks it.
#include <gmock/gmock.h>

#include "control/analysis/properties.h"
#include "control/analysis/sweep.h"
#include "control/core/random.h"
#include "control/edit/edit.h"
#include "control/plan/route.h"
#include "control/plan/tables.h"
#include "tests/support/plans.h"

namespace waypost {
namespace {

using namespace test;
using testing::HasSubstr;

Plan plan_of(const std::string& topology, const std::string& scheme,
             const Settings& settings = {}) {
    return make_plan(generate(topology), scheme, settings);
}

std::string broken_promise(const Plan& plan) {
    const Verdict verdict = verify(plan);
    EXPECT_TRUE(verdict.valid) << verdict.complaint;
    EXPECT_EQ(find_fault(plan), verdict.broken_promise);
    return verdict.broken_promise;
}

std::string breach_as(Plan plan, const std::string& scheme) {
    plan.scheme = scheme;
    return broken_promise(plan);
}

// The same routes under the addresses 0, 2, 4 and so on.
Plan with_gaps(Plan plan) {
    for (Routing& routing : plan.nodes) {
        routing.address.value *= 2;
        for (Entry& entry : routing.table) {
            entry.from.value *= 2;
        }
    }
    return plan;
}

TEST(Promise, AnIntervalMayNotWrapUnderLinear) {
    EXPECT_THAT(breach_as(plan_of("ring:8", "shape"), "linear"), HasSubstr("wraps"));
}

TEST(Promise, LinksAreUsedAsTheSchemeSays) {
    Plan plan = plan_of("path:3", "linear");
    plan.graph.add_link(Node(0), Node(2));
    EXPECT_EQ(broken_promise(plan), "the link from 0 to 2 has no label at either end");
    EXPECT_EQ(breach_as(plan, "dfs"), "0 has no label on its link to 2");
    EXPECT_EQ(breach_as(plan_of("ring:6", "shape"), "tree"),
              "6 links have labels, and a spanning tree has 5");
    plan = plan_of("path:3", "prefix");
    plan.graph.add_link(Node(0), Node(2));
    EXPECT_EQ(broken_promise(plan), "0 has no label on its link to 2");
}

TEST(Promise, BridgePointsAreAFewestHopsApartUnderLinear) {
    Plan plan = make_plan(graph_of("0-1 1-2 2-3 3-4 4-5 5-6"), "linear");
    plan.graph.add_link(Node(2), Node(4));
    EXPECT_THAT(broken_promise(plan), HasSubstr("hops between bridge points"));
}

TEST(Promise, StrictAddressesFormAPrefixCode) {
    EXPECT_THAT(breach_as(plan_of("path:5", "prefix"), "prefix-strict"),
                HasSubstr("is a prefix of that of"));
}

TEST(Promise, APlanIsOfItsSchemesKind) {
    EXPECT_THAT(breach_as(plan_of("path:5", "prefix"), "dfs"), HasSubstr("it is of kind prefix"));
}

TEST(Promise, AddressesLeaveNoGaps) {
    for (const char* scheme : {"tree", "dfs", "neighborly", "shape", "linear", "shortest",
                               "heavy-light", "landmark", "budget"}) {
        EXPECT_THAT(broken_promise(with_gaps(plan_of("path:5", scheme))), HasSubstr(", above 4"))
            << scheme;
    }
}

TEST(Promise, AddressesAndHeadersAreShort) {
    for (const char* scheme : {"heavy-light", "landmark", "budget", "name-independent"}) {
        Plan plan = plan_of("ring:8", scheme);
        plan.nodes[Node(3)].tail.resize(6);
        EXPECT_EQ(table_breach(plan, find_scheme(scheme).promise(plan)).substr(0, 27),
                  "3 has an address of 7 words")
            << scheme;
    }
    for (const char* scheme : {"alias", "color"}) {
        Plan plan = plan_of("ring:8", scheme);
        for (Routing& routing : plan.nodes) {
            for (Rewrite& rewrite : routing.rewrites) {
                rewrite.push.push_back(0);
            }
        }
        EXPECT_THAT(broken_promise(plan), HasSubstr("words, more than 2")) << scheme;
    }
    Plan plan = plan_of("path:2", "prefix-shortest");
    plan.nodes[Node(0)].bits = "1111";
    EXPECT_EQ(broken_promise(plan), "0 has an address of 4 bits, more than 3");
}

TEST(Promise, NamesAreHashesUnderNameIndependent) {
    EXPECT_THAT(breach_as(plan_of("ring:8", "alias"), "name-independent"),
                HasSubstr("not the hash of its id"));
}

TEST(Promise, EverySchemeBoundsItsTables) {
    for (const Scheme& scheme : all_schemes()) {
        Plan plan = plan_of("ring:6", scheme.name);
        ASSERT_EQ(broken_promise(plan), "");
        // Entries that no address reaches.
        Routing& routing = plan.nodes[Node(2)];
        for (std::size_t extra = 0; extra < 500; ++extra) {
            if (routing.prefixes.empty()) {
                routing.table.push_back({Address(1000 + extra), routing.table.back().action});
            } else {
                routing.prefixes.push_back({Bits(20 + extra, '1'), Port(1)});
            }
        }
        EXPECT_THAT(broken_promise(plan),
                    testing::ContainsRegex("^2 has .* (entries|labels), more than"))
            << scheme.name;
    }
}

TEST(Promise, LandmarksAreFewAndCoverAsCowensDo) {
    Plan plan = plan_of("ring:400", "landmark", {{"landmarks", "greedy"}, {"landmark-count", "8"}});
    EXPECT_EQ(broken_promise(plan), "");
    plan.settings["landmark-count"] = "100";
    EXPECT_THAT(broken_promise(plan), HasSubstr("has no landmark among its 4 nearest"));
    plan = plan_of("ring:400", "landmark", {{"landmark-count", "400"}});
    plan.settings.clear();
    EXPECT_EQ(broken_promise(plan), "there are 400 landmarks, more than 171");
}

TEST(Promise, RoutesAreBoundedInCostAndLookUps) {
    Plan plan = plan_of("path:9", "tree");
    plan.graph.add_link(Node(0), Node(4));
    plan.graph.add_link(Node(8), Node(4));
    EXPECT_THAT(broken_promise(plan), HasSubstr("more than 4"));
    EXPECT_THAT(breach_as(plan_of("path:40", "heavy-light"), "color"),
                HasSubstr("look-ups, more than 13"));
}

TEST(Promise, AnEditKeepsItOrGivesUpTheName) {
    Random random(1);
    std::size_t kept = 0;
    std::vector<Graph> graphs = random_graphs(10);
    for (const char* shape : {"torus:5x5", "grid:3x4", "ring:7", "path:4", "complete:5"}) {
        graphs.push_back(generate(shape));
    }
    for (const Scheme& scheme : all_schemes()) {
        for (const Graph& graph : graphs) {
            if (scheme.kind == Kind::legs || !scheme.applies(graph)) {
                continue;
            }
            const auto plan = std::make_shared<Plan>(
                make_plan(graph, scheme.name, settings_for(scheme, no_search)));
            const Node one(random.below(graph.size()));
            const Node next = graph.links(one)[0].to;
            for (const Change& change :
                 {Change{Operation::add_node, {one}, "new"},
                  Change{Operation::add_node, {one, next}, "new"},
                  Change{Operation::remove_link, {one, next}},
                  Change{Operation::remove_node, {one}},
                  Change{Operation::set_cost, {one, next}, "", 4},
                  Change{.operation = Operation::shift, .amount = 2},
                  Change{.operation = Operation::join, .nodes = {one, next}, .other = plan}}) {
                Plan result;
                try {
                    result = edited(*plan, change);
                } catch (const InputError&) {
                    continue;
                }
                ASSERT_TRUE(holds(result));
                kept += result.scheme == scheme.name ? 1 : 0;
            }
        }
    }
    EXPECT_GT(kept, 200U);
    EXPECT_EQ(
        edited(plan_of("torus:5x5", "shape"), {Operation::add_node, {Node(0)}, "leaf"}).scheme,
        "shape+edits");
}

TEST(Promise, ABrokenPlanIsNotFitToBeSaved) {
    Plan plan = plan_of("ring:6", "tree");
    plan.scheme = "shortest";
    EXPECT_THROW(require_sound(edited(plan, {.operation = Operation::shift, .amount = 1})),
                 Failure);
    // One wrong entry among nine million pairs.
    plan = plan_of("path:3000", "prefix");
    plan.nodes[Node(0)].prefixes.push_back({plan.nodes[Node(1)].bits, Port(1)});
    plan.scheme = "mine";
    EXPECT_NO_THROW(require_sound(plan));
    plan.nodes[Node(2998)].prefixes.push_back(
        {plan.nodes[Node(0)].bits, plan.graph.port_to(Node(2998), Node(2999))});
    EXPECT_THROW(require_sound(plan), Failure);
}

TEST(Neighborly, AgreesWithTheRoutesOfBitStrings) {
    std::array<std::size_t, 2> outcomes{};
    for (const Graph& graph : random_graphs(60)) {
        for (const char* scheme : {"prefix", "prefix-path", "prefix-strict", "prefix-shortest"}) {
            const Plan plan = make_plan(with_random_costs(graph, 1), scheme,
                                        settings_for(find_scheme(scheme), no_search));
            bool direct = true;
            for (const Node node : graph.nodes()) {
                for (const Link& link : graph.links(node)) {
                    direct = direct && follow(plan, node, link.to).path.size() == 2;
                }
            }
            ASSERT_EQ(is_neighborly(plan), direct) << scheme << " on " << links_of(graph);
            ++outcomes[direct ? 1 : 0];
        }
    }
    EXPECT_GT(std::ranges::min(outcomes), 10U);
}

TEST(Sweep, AgreesWithFollowingEveryPairOfDamagedPlans) {
    Random random(1);
    std::array<std::size_t, 2> outcomes{};
    for (const Graph& graph : random_graphs(100)) {
        for (const char* scheme :
             {"dfs", "shortest", "prefix", "prefix-strict", "prefix-shortest"}) {
            Plan plan = make_plan(graph, scheme, settings_for(find_scheme(scheme), no_search));
            if (plan.kind == Kind::prefix) {
                plan = edited(plan, {Operation::add_node, {Node(0)}, "new"});
            }
            ASSERT_EQ(sweep_delivery(plan), "");
            const Node victim(random.below(graph.size()));
            const Port port(1 + random.below(graph.degree(victim)));
            Routing& routing = plan.nodes[victim];
            const std::size_t entry = random.below(entry_count(routing));
            if (plan.kind == Kind::interval) {
                routing.table[entry].action = Action::send(port);
            } else if (random.below(2) == 0) {
                routing.prefixes[entry].port = port;
            } else {
                routing.prefixes.erase(routing.prefixes.begin() + static_cast<long>(entry));
            }
            const bool valid = check_delivery(plan).valid;
            ASSERT_EQ(sweep_delivery(plan) == "", valid) << scheme << " on " << links_of(graph);
            ++outcomes[valid ? 1 : 0];
        }
    }
    EXPECT_GT(std::ranges::min(outcomes), 50U);
}

}  // namespace
}  // namespace waypost
