#include <gtest/gtest.h>

#include "control/analysis/properties.h"
#include "control/core/random.h"
#include "control/edit/edit.h"
#include "control/plan/tables.h"
#include "control/schemes/interval/dfs.h"
#include "tests/support/plans.h"
#include "tests/support/refusal.h"

namespace waypost {
namespace {

using test::graph_of;
using test::holds;
using test::links_of;

Plan depth_first(const Graph& graph, Node root = Node(0)) {
    Plan plan{.scheme = "dfs", .graph = graph, .nodes = NodeMap<Routing>(graph.size())};
    label_depth_first(plan, depth_first_tree(graph, root));
    return plan;
}

Plan with_node(const Plan& plan, std::vector<Node> neighbors) {
    return edited(
        plan, {Operation::add_node, std::move(neighbors), "n" + std::to_string(plan.graph.size())});
}

Plan shifted(const Plan& plan, std::int64_t amount) {
    return edited(plan, {.operation = Operation::shift, .amount = amount});
}

TEST(IntervalEdits, AShiftKeepsEveryRoute) {
    for (const Graph& graph : test::unit_cost_graphs()) {
        const Plan plan = make_plan(graph, "shortest", test::no_search);
        const Plan moved = shifted(plan, -11);
        ASSERT_TRUE(holds(moved)) << links_of(graph);
        EXPECT_EQ(moved.scheme, "shortest");
        EXPECT_TRUE(shifted(moved, 11) == plan);
        EXPECT_EQ(cost_of_edit(plan, moved).changed_addresses,
                  11 % graph.size() == 0 ? 0 : graph.size());
    }
}

TEST(IntervalEdits, ALeafFitsAnywhereInASequentialSchemeAndKeepsItSo) {
    for (const Graph& graph : test::unit_cost_graphs(10)) {
        const Plan plan = depth_first(graph);
        for (const Node node : graph.nodes()) {
            const Plan grown = with_node(plan, {node});
            ASSERT_TRUE(holds(grown)) << links_of(graph);
            ASSERT_EQ(first_not_sequential(grown), no_node);
        }
    }
}

TEST(IntervalEdits, NodesWithSeveralLinksCanBeAddedAgainAndAgain) {
    Random random(1);
    std::size_t zero_biased = 0;
    for (const Graph& graph : test::unit_cost_graphs()) {
        Plan plan = depth_first(graph);
        if (first_not_zero_biased(plan) != no_node) {
            continue;
        }
        ++zero_biased;
        for (int step = 0; step < 6; ++step) {
            std::vector<Node> neighbors;
            for (const Node node : plan.graph.nodes()) {
                if (plan.nodes[node].address.value + 1 == plan.graph.size() ||
                    random.below(3) == 0) {
                    neighbors.push_back(node);
                }
            }
            const Plan grown = with_node(plan, neighbors);
            ASSERT_TRUE(holds(grown)) << links_of(grown.graph);
            EXPECT_EQ(cost_of_edit(plan, grown).changed_tables, neighbors.size() + 1);
            EXPECT_EQ(cost_of_edit(plan, grown).changed_addresses, 0U);
            plan = grown;
        }
    }
    EXPECT_GT(zero_biased, 100U);
}

TEST(IntervalEdits, NodeZeroGetsTheZeroLabelThatThePaperForgets) {
    Plan plan{.scheme = "custom", .graph = graph_of("0-2 1-2")};
    const Action first = Action::send(Port(1));
    plan.nodes.push_back({Address(0), {{Address(2), first}}});
    plan.nodes.push_back({Address(1), {{Address(0), first}}});
    plan.nodes.push_back({Address(2), {{Address(0), first}, {Address(1), Action::send(Port(2))}}});
    EXPECT_TRUE(holds(with_node(plan, {Node(0), Node(2)})));
    EXPECT_REFUSAL(with_node(plan, {Node(0)}), "not sequential");
    EXPECT_REFUSAL(with_node(plan, {Node(0), Node(1)}), "highest address");
    EXPECT_REFUSAL(with_node(depth_first(graph_of("0-1 0-2")), {Node(1), Node(2)}),
                   "not zero-biased");
}

TEST(IntervalEdits, AJoinIsValidSequentialAndOfIndexTwo) {
    Random random(2);
    const std::vector<Graph> graphs = test::unit_cost_graphs();
    for (const Graph& graph : graphs) {
        const auto other = std::make_shared<Plan>(shifted(
            depth_first(
                graphs[random.below(2) == 0 ? random.below(4) : random.below(graphs.size())]),
            3));
        const Plan joined = edited(
            depth_first(graph),
            {.operation = Operation::join,
             .nodes = {Node(random.below(graph.size())), Node(random.below(other->graph.size()))},
             .other = other});
        ASSERT_TRUE(holds(joined)) << links_of(joined.graph);
        EXPECT_EQ(find_properties(joined).sequential, true);
        EXPECT_EQ(find_properties(joined).index, 2U);
        EXPECT_EQ(joined.graph.id(Node(graph.size())), "b.0");
    }
}

TEST(IntervalEdits, EveryFrondCanGoInAnyOrderEvenAfterAShift) {
    Random random(3);
    for (const Graph& graph : test::unit_cost_graphs(10)) {
        const Node root(random.below(graph.size()));
        const SpanningTree tree = depth_first_tree(graph, root);
        std::vector<std::vector<Node>> fronds;
        for (const Node node : graph.nodes()) {
            for (const Link& link : graph.links(node)) {
                if (tree[link.to].number < tree[node].number && tree[node].parent != link.to) {
                    fronds.push_back({node, link.to});
                }
            }
        }
        random.shuffle(fronds);
        Plan plan = shifted(depth_first(graph, root), random.below(2));
        for (const std::vector<Node>& frond : fronds) {
            const Plan cut = edited(plan, {Operation::remove_link, frond});
            ASSERT_TRUE(holds(cut)) << links_of(graph);
            ASSERT_EQ(first_not_sequential(cut), no_node);
            ASSERT_EQ(cost_of_edit(plan, cut).changed_tables, 2U);
            plan = cut;
        }
    }
}

TEST(IntervalEdits, AFrondToTheRootRelabelsTheFatherLink) {
    const Plan plan = depth_first(graph_of("0-1 1-2 2-3 0-2"));
    EXPECT_TRUE(holds(edited(plan, {Operation::remove_link, {Node(0), Node(2)}})));
}

TEST(IntervalEdits, OtherChangesNeedAFreshLabeling) {
    const Plan plan = depth_first(graph_of("0-1 1-2 2-3 0-2"));
    const Change tree_link = {Operation::remove_link, {Node(1), Node(2)}};
    EXPECT_REFUSAL(edited(plan, tree_link), "not a frond");
    EXPECT_TRUE(holds(relabeled(plan, tree_link)));
    EXPECT_REFUSAL(relabeled(plan, {Operation::remove_link, {Node(2), Node(3)}}), "cut off 3");
    EXPECT_REFUSAL(edited(plan, {Operation::add_link, {Node(0), Node(3)}}), "absorb only");
    EXPECT_REFUSAL(edited(plan, {Operation::add_link, {Node(0), Node(1)}}), "linked already");
    EXPECT_REFUSAL(edited(plan, {Operation::add_node, {Node(0)}, "3"}), "already a node");
}

}  // namespace
}  // namespace waypost
