#include "control/edit/edit.h"

#include <unordered_map>

#include "control/edit/editors.h"
#include "control/plan/structure.h"
#include "control/schemes/registry.h"

namespace waypost {
namespace {

using Editor = void (*)(Plan&, const Change&);

Editor editor_of(const Plan& plan) {
    if (plan.kind == Kind::interval) {
        return edit_intervals;
    }
    static const std::map<std::string, Editor> by_scheme = {
        {"prefix", edit_tree_labeling},        {"prefix-path", edit_tree_labeling},
        {"prefix-strict", edit_tree_labeling}, {"prefix-optimal", edit_prefix_optimal},
        {"prefix-shortest", edit_translated},
    };
    const auto found = by_scheme.find(plan.scheme);
    if (found == by_scheme.end() || find_scheme(plan.scheme).kind != plan.kind) {
        throw CannotAbsorb("the scheme {} has no rules for changes", plan.scheme);
    }
    return found->second;
}

// The root that the plan was made with may be the node that goes.
Settings settings_after(const Plan& plan, const Change& change) {
    Settings settings = plan.settings;
    if (change.operation == Operation::remove_node && root_setting(plan) == change.nodes[0]) {
        settings.erase("root");
    }
    return settings;
}

bool same_table(const Routing& a, const Routing& b) {
    return a.table == b.table && a.groups == b.groups && a.subtables == b.subtables &&
           a.rewrites == b.rewrites && a.prefixes == b.prefixes;
}

bool same_address(const Routing& a, const Routing& b) {
    return a.address == b.address && a.tail == b.tail && a.bits == b.bits;
}

}  // namespace

Plan edited(const Plan& plan, const Change& change) {
    if (change.operation == Operation::shift && plan.kind != Kind::interval) {
        throw InputError("only interval labels can be shifted, and the plan is of kind {}",
                         kind_name(plan.kind));
    }
    check_change(plan.graph, change);
    Plan result = plan;
    editor_of(plan)(result, change);
    result.settings = settings_after(plan, change);
    return result;
}

Plan relabeled(const Plan& plan, const Change& change) {
    if (change.operation == Operation::shift) {
        throw InputError("labeling afresh would undo the shift; leave out --relabel");
    }
    check_change(plan.graph, change);
    const Scheme* scheme = known_scheme(plan.scheme.substr(0, plan.scheme.rfind(edited_suffix)));
    if (scheme == nullptr) {
        throw InputError("the plan's scheme '{}' is not one of ours; choose one with --scheme",
                         plan.scheme);
    }
    Graph graph = plan.graph;
    change_graph(graph, change);
    return make_plan(std::move(graph), scheme->name, settings_after(plan, change));
}

EditCost cost_of_edit(const Plan& before, const Plan& after) {
    std::unordered_map<std::string_view, const Routing*> old;
    for (const Node node : before.graph.nodes()) {
        old[before.graph.id(node)] = &before.nodes[node];
    }
    EditCost cost;
    for (const Node node : after.graph.nodes()) {
        const Routing* was = old[after.graph.id(node)];
        cost.changed_tables += was == nullptr || !same_table(*was, after.nodes[node]) ? 1 : 0;
        cost.changed_addresses += was != nullptr && !same_address(*was, after.nodes[node]) ? 1 : 0;
    }
    return cost;
}

}  // namespace waypost
