#include "tests/support/plans.h"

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

}  // namespace waypost::test
