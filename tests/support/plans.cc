#include "tests/support/plans.h"

#include "control/core/random.h"
#include "control/plan/structure.h"

namespace waypost::test {

testing::AssertionResult holds(const Plan& plan) {
    check_structure(plan);
    const Verdict verdict = verify(plan);
    if (verdict.passed()) {
        return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << plan.scheme << ": " << verdict.complaint
                                       << verdict.broken_promise << " on " << links_of(plan.graph);
}

std::vector<Graph> unit_cost_graphs(std::size_t random_count) {
    std::vector<Graph> graphs = small_graphs();
    for (Graph& graph : random_graphs(random_count)) {
        graphs.push_back(std::move(graph));
    }
    return graphs;
}

std::vector<Graph> assorted_graphs(std::size_t random_count) {
    std::vector<Graph> graphs = unit_cost_graphs(random_count);
    for (std::size_t index = 0, count = graphs.size(); index < count; ++index) {
        graphs.push_back(with_random_costs(shuffled(graphs[index], index), index));
    }
    return graphs;
}

std::vector<Graph> larger_graphs() {
    std::vector<Graph> graphs;
    Random random(1);
    for (const char* spec : {"grid:11x12", "ring:90", "powerlaw:200", "random:150", "tree:120"}) {
        Graph graph = generate(spec);
        graphs.push_back(graph);
        graphs.push_back(with_random_costs(graph, 1));
        for (const Node node : graph.nodes()) {
            for (const Link& link : graph.links(node)) {
                graph.set_cost(node, link.to, 0.1 * static_cast<double>(random.below(4)));
            }
        }
        graphs.push_back(graph);
    }
    return graphs;
}

}  // namespace waypost::test
