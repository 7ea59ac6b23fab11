#include "control/schemes/central_tree.h"

#include "control/topology/paths.h"

namespace waypost {
namespace {

Node choose_root(const Plan& plan) {
    const Node named = root_setting(plan);
    return named != no_node ? named : find_centre(plan.graph).node;
}

}  // namespace

SpanningTree central_tree(const Plan& plan) {
    return shortest_path_tree(plan.graph, choose_root(plan));
}

double central_tree_height(const Plan& plan) {
    PathSearch search(plan.graph);
    search.run(choose_root(plan));
    return search.cost(search.order().back());
}

}  // namespace waypost
