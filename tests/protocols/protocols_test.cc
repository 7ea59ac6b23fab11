#include <gtest/gtest.h>

#include "control/edit/edit.h"
#include "control/protocols/election.h"
#include "control/protocols/labeling.h"
#include "control/protocols/simulator.h"
#include "control/schemes/interval/dfs.h"
#include "control/topology/components.h"
#include "tests/support/plans.h"
#include "tests/support/refusal.h"

namespace waypost {
namespace {

// With gaps between the addresses and no node 0, which the theorems do not assume.
Plan spread_out(Plan plan) {
    for (Routing& routing : plan.nodes) {
        routing.address.value = 3 * routing.address.value + 5;
        for (Entry& entry : routing.table) {
            entry.from.value = 3 * entry.from.value + 5;
        }
    }
    return plan;
}

void expect_agreement(const Plan& plan, Random& random) {
    const Graph& graph = plan.graph;
    SCOPED_TRACE(test::links_of(graph));
    std::vector<Node> initiators = all_nodes(graph);
    random.shuffle(initiators);
    initiators.resize(1 + random.below(graph.size()));
    Simulator network(graph, random.next());

    const Election election = elect_leader(plan, initiators, network);
    EXPECT_EQ(election.messages, 2 * graph.link_count());
    EXPECT_LE(election.messages, election.bound);
    for (Node node : graph.nodes()) {
        ASSERT_LE(plan.nodes[node].address, plan.nodes[election.leader].address);
        for (std::size_t step = 0; step < graph.size() && election.fathers[node] != no_node;
             ++step) {
            node = election.fathers[node];
        }
        ASSERT_EQ(node, election.leader);
    }
    const Election census = count_nodes(plan, initiators, network);
    EXPECT_EQ(census.count, graph.size());
    EXPECT_EQ(census.messages, 2 * graph.link_count() + 2 * graph.size() - 2);
    EXPECT_LE(census.messages, census.bound);
}

// The printed counting deadlocks already on one link and on the triangle, which are among these.
TEST(Protocols, ElectCountAndSpanWithinThePapersBounds) {
    Random random(1);
    for (const Graph& graph : test::unit_cost_graphs()) {
        const Change shift = {.operation = Operation::shift, .amount = 4};
        expect_agreement(spread_out(edited(make_plan(graph, "dfs", test::no_search), shift)),
                         random);
        expect_agreement(make_plan(graph, "shortest", test::no_search), random);
    }
    for (int size = 3; size <= 20; ++size) {
        expect_agreement(
            make_plan(generate("ring:" + std::to_string(size)), "shortest", test::no_search),
            random);
    }
}

TEST(Protocols, ASchemeOfAnotherIndexIsRefused) {
    Plan clockwise{.graph = test::graph_of("0-1 1-2 2-0")};
    for (const Node node : clockwise.graph.nodes()) {
        const Port port = clockwise.graph.port_to(node, Node((node.value + 1) % 3));
        clockwise.nodes.push_back({Address(node.value), {{Address(0), Action::send(port)}}});
    }
    Simulator network(clockwise.graph, 1);
    EXPECT_REFUSAL(elect_leader(clockwise, {Node(0)}, network), "index 2");
}

TEST(Protocols, ALostMessageIsAFailureAndNoResult) {
    struct Lossy : Simulator {
        using Simulator::Simulator;
        void send(Node from, Port port, std::string_view bytes) override {
            if (++sent != 3) {
                Simulator::send(from, port, bytes);
            }
        }
        int sent = 0;
    };
    const Plan plan = make_plan(generate("ring:5"), "dfs");
    Lossy first(plan.graph, 1);
    EXPECT_THROW(count_nodes(plan, {Node(0)}, first), Failure);
    Lossy second(plan.graph, 1);
    EXPECT_THROW(label_by_messages(plan.graph, Node(0), second), Failure);
}

TEST(Protocols, TheDistributedLabelingEqualsTheCentralOne) {
    Random random(2);
    for (const Graph& graph : test::unit_cost_graphs()) {
        const Node root(random.below(graph.size()));
        Simulator network(graph, random.next());
        const DistributedLabeling labeling = label_by_messages(graph, root, network);
        Plan central = labeling.plan;
        label_depth_first(central, depth_first_tree(graph, root));
        ASSERT_TRUE(central == labeling.plan) << test::links_of(graph);
        EXPECT_LE(labeling.messages, labeling.bound);
    }
}

}  // namespace
}  // namespace waypost
