#include <gmock/gmock.h>

#include "control/core/error.h"
#include "control/core/parallel.h"
#include "control/core/random.h"
#include "control/topology/blocks.h"
#include "control/topology/components.h"
#include "control/topology/generators.h"
#include "control/topology/paths.h"
#include "tests/support/plans.h"

namespace waypost {
namespace {

using namespace test;

TEST(Random, GivesThePublishedSplitMixSequence) {
    Random random(0);
    EXPECT_EQ(random.next(), 0xE220A8397B1DCDAF);
    EXPECT_EQ(random.next(), 0x6E789E6AA1B965F4);
}

TEST(ParallelFor, TakesEachStepOnceAndPassesErrorsOn) {
    std::vector<int> taken(100'000);
    parallel_for("", taken.size(), [&](std::size_t index, std::size_t) { ++taken[index]; });
    EXPECT_EQ(taken, std::vector<int>(taken.size(), 1));
    EXPECT_THROW(parallel_for("", 3, [](std::size_t, std::size_t) { throw Failure("no"); }),
                 Failure);
}

TEST(SmallGraphs, AreAsManyAsThereAreConnectedGraphs) {
    std::vector<int> counts(7);
    for (const Graph& graph : small_graphs()) {
        ++counts[graph.size() - 1];
    }
    EXPECT_THAT(counts, testing::ElementsAre(1, 1, 2, 6, 21, 112, 853));
}

TEST(Generators, MakeConnectedGraphsOfTheRightSize) {
    const std::tuple<std::string, std::size_t, std::size_t> cases[] = {
        {"path:1", 1, 0},        {"path:5", 5, 4},        {"ring:2", 2, 1},
        {"ring:5", 5, 5},        {"star:5", 5, 4},        {"complete:5", 5, 10},
        {"bipartite:2x3", 5, 6}, {"grid:3x4", 12, 17},    {"cylinder:3x4", 12, 21},
        {"torus:3x4", 12, 24},   {"torus:2x2", 4, 4},     {"hypercube:4", 16, 32},
        {"fattree:4", 20, 32},   {"tree:50", 50, 49},     {"random:50", 50, 100},
        {"random:3", 3, 3},      {"powerlaw:50", 50, 97}, {"powerlaw:2", 2, 1}};
    for (const auto& [spec, nodes, links] : cases) {
        const Graph graph = generate(spec);
        EXPECT_EQ(graph.size(), nodes) << spec;
        EXPECT_EQ(graph.link_count(), links) << spec;
        EXPECT_EQ(components(graph).size(), 1U) << spec;
    }
    EXPECT_EQ(generate("random:30", 7), generate("random:30", 7));
    EXPECT_NE(generate("random:30", 7), generate("random:30", 8));
}

TEST(Generators, RefuseMalformedAndHugeDescriptions) {
    for (const char* spec :
         {"ring:", "ring:0", "ring:-3", "ring:3x3", "grid:4", "grid:4x", "fattree:3",
          "complete:1000000", "hypercube:64", "path:99999999999999999999999",
          "grid:4294967296x4294967296", "wheel:4"}) {
        EXPECT_THROW(generate(spec), InputError) << spec;
    }
}

TEST(Components, ComeLargestFirstAndSubgraphsKeepPortOrder) {
    const Graph graph = graph_of("0-1 2-5 2-3 2-4 3-4");
    ASSERT_EQ(components(graph).size(), 2U);
    EXPECT_EQ(components(graph).front().size(), 4U);
    const Graph part = subgraph(graph, {Node(2), Node(4), Node(5)});
    EXPECT_EQ(links_of(part), "0-2 0-1");
    EXPECT_EQ(part.link(Node(1), Port(1)).back, Port(2));
}

TEST(Paths, AgreeWithRepeatedRelaxationAndFindACentre) {
    for (const Graph& graph : assorted_graphs(20)) {
        PathSearch search(graph);
        double radius = Distance().cost;
        for (const Node source : graph.nodes()) {
            search.run(source);
            ASSERT_EQ(search.order().size(), graph.size());
            for (const Node node : graph.nodes()) {
                double best = node == source ? 0 : Distance().cost;
                for (const Link& link : graph.links(node)) {
                    best = std::min(best, search.cost(link.to) + link.cost);
                }
                ASSERT_EQ(search.cost(node), best) << links_of(graph);
                ASSERT_TRUE(node == source ||
                            search.leads_to_source(node, graph.link(node, search.port(node))));
            }
            radius = std::min(radius, search.cost(search.order().back()));
        }
        ASSERT_EQ(find_centre(graph).radius, radius) << links_of(graph);
    }
}

TEST(Blocks, MeetAtExactlyTheNodesWhoseLossDisconnects) {
    for (const Graph& graph : unit_cost_graphs(10)) {
        const std::vector<Block> blocks = find_blocks(graph);
        const NodeMap<std::uint32_t> counts = count_blocks(graph, blocks);
        for (const Node node : graph.nodes()) {
            Graph rest = graph;
            rest.remove_node(node);
            ASSERT_EQ(counts[node], components(rest).size()) << links_of(graph);
        }
    }
}

}  // namespace
}  // namespace waypost
