// Thorup and Zwick's tree routing, as in Dom, Compact Routing, section 4.2, with its b-ary variant,
// on a shortest-path tree from a centre. A table has at most b + 1 entries, even at a hub; an
// address has at most log_b N ports; no route costs more than twice the radius.
#include "control/schemes/central_tree.h"
#include "control/schemes/legs/heavy_light_tree.h"

namespace waypost {
namespace {

std::size_t arity(const Plan& plan) {
    return count_setting(plan.settings, "arity", 2, 2, 65536);
}

void label(Plan& plan) {
    const HeavyLightTree tree(central_tree(plan), arity(plan));
    for (std::size_t index = 0; index < tree.size(); ++index) {
        Routing& routing = plan.nodes[tree.node(index)];
        routing.address = Address(index);
        tree.append_light_ports(index, routing.tail);
        tree.append_entries(index, 0, 1, routing.table);
    }
}

Promise promise(const Plan& plan) {
    std::size_t light_ports = 0;
    for (std::size_t size = plan.graph.size(); size >= arity(plan); size /= arity(plan)) {
        ++light_ports;
    }
    return {.route_cost = 2 * central_tree_height(plan),
            .entries_a_node = arity(plan) + 1,
            .address_words = 1 + light_ports,
            .clauses = {dense_addresses()}};
}

}  // namespace

Scheme heavy_light_scheme() {
    return {
        .name = "heavy-light",
        .kind = Kind::legs,
        .guarantee = "three entries a node, even at hubs; no route is longer than twice the radius",
        .paper = "Thorup and Zwick's tree routing, in Dom, Compact Routing, section 4.2",
        .options = {root_option(),
                    {"arity",
                     "b: addresses of log_b N ports, for tables of b + 1 entries (default: 2)"}},
        .label = label,
        .promise = promise,
    };
}

}  // namespace waypost
