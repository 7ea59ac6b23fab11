#include "control/edit/edit.h"

#include <unordered_map>

#include "control/analysis/verify.h"
#include "control/edit/intervals.h"
#include "control/plan/detours.h"
#include "control/plan/structure.h"
#include "control/schemes/registry.h"

namespace waypost {
namespace {

bool keeps_promise(const Scheme* scheme, const Plan& result, const Change& change) {
    const bool shift = change.operation == Operation::shift;
    if (scheme == nullptr) {
        return shift;
    }
    const bool one_scheme = !change.other || change.other->scheme == scheme->name;
    return (shift || (one_scheme && scheme->routes_survive(change))) &&
           table_breach(result, scheme->promise(result)).empty();
}

// The root that the plan was made with may be the node that goes.
Settings settings_after(const Plan& plan, const Change& change) {
    Settings settings = plan.settings;
    if (change.operation == Operation::remove_node && root_setting(plan) == change.nodes[0]) {
        settings.erase("root");
    }
    return settings;
}

Plan protected_like(const Plan& before, const Change& change, Plan after) {
    if (before.is_protected() || (change.other && change.other->is_protected())) {
        protect(after);
    }
    return after;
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
    const Scheme* scheme = known_scheme(plan.scheme);
    if (scheme != nullptr && scheme->kind != plan.kind) {
        scheme = nullptr;
    }
    Plan result = plan;
    result.detours = {};
    if (scheme != nullptr && scheme->edit != nullptr) {
        scheme->edit(result, change);
    } else if (plan.kind == Kind::interval) {
        edit_intervals(result, change);
        if (!keeps_promise(scheme, result, change) && !plan.scheme.ends_with(edited_suffix)) {
            result.scheme += edited_suffix;
        }
    } else {
        throw CannotAbsorb("the scheme {} has no rules for changes", plan.scheme);
    }
    result.settings = settings_after(plan, change);
    return protected_like(plan, change, std::move(result));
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
    return protected_like(plan, change,
                          make_plan(std::move(graph), scheme->name, settings_after(plan, change)));
}

void require_sound(const Plan& plan) {
    check_structure(plan);
    if (const std::string fault = find_fault(plan); !fault.empty()) {
        throw Failure(
            "nothing was saved, because in the changed plan {}; `waypost verify` says whether the "
            "plan was sound before, and --relabel labels it afresh",
            fault);
    }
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
