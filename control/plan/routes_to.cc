#include "control/plan/routes_to.h"

#include <algorithm>

#include "control/plan/route.h"
#include "control/plan/tables.h"

namespace waypost {

RoutesTo::RoutesTo(const Plan& plan) : plan_(&plan), marks_(plan.graph.size()) {}

void RoutesTo::aim(Node destination, std::string_view bits) {
    address_ = plan_->nodes[destination].address;
    bits_ = bits;
    stack_.clear();
    marks_[destination] = {{}, ++round_, 0, true};
}

bool RoutesTo::open(Node node) {
    const Routing& routing = plan_->nodes[node];
    const Table& table = routing.table;
    Mark& mark = marks_[node];
    mark = {{}, round_, mark.cursor, false};
    if (plan_->kind == Kind::prefix ? accepts(routing, bits_) : routing.address == address_) {
        failure_ = "is delivered at " + plan_->graph.id(node);
        return false;
    }
    if (const PrefixEntry* entry = find_prefix(routing.prefixes, bits_)) {
        stack_.push_back({node, entry->port});
        return true;
    }
    if (!table.empty()) {
        if (mark.cursor > table.size() ||
            (mark.cursor > 0 && table[mark.cursor - 1].from > address_)) {
            mark.cursor = 0;
        }
        while (mark.cursor < table.size() && table[mark.cursor].from <= address_) {
            ++mark.cursor;
        }
        const Action& action = (mark.cursor == 0 ? table.back() : table[mark.cursor - 1]).action;
        if (action.verb == Verb::send) {
            stack_.push_back({node, action.port()});
            return true;
        }
        if (action.verb == Verb::spread) {
            const std::span<const Port> group = routing.groups[action.value];
            stack_.push_back({node, group.front(), group.subspan(1)});
            return true;
        }
    }
    failure_ = "is dropped at " + plan_->graph.id(node) + ": no entry matches";
    return false;
}

bool RoutesTo::fail_with_loop(Node repeated) {
    std::vector<Node> loop;
    for (auto visit = std::ranges::find(stack_, repeated, &Visit::node); visit != stack_.end();
         ++visit) {
        loop.push_back(visit->node);
    }
    loop.push_back(repeated);
    failure_ = "loops: " + path_text(plan_->graph, loop);
    return false;
}

bool RoutesTo::arrives(Node source) {
    if (marks_[source].opened != round_ && !open(source)) {
        return false;
    }
    while (!stack_.empty()) {
        Visit& visit = stack_.back();
        const Link& link = plan_->graph.link(visit.node, visit.port);
        const Mark& next = marks_[link.to];
        if (next.opened != round_) {
            if (!open(link.to)) {
                return false;
            }
            continue;
        }
        if (!next.arrives) {
            return fail_with_loop(link.to);
        }
        Mark& mark = marks_[visit.node];
        mark.length.cost = std::max(mark.length.cost, next.length.cost + link.cost);
        mark.length.hops = std::max(mark.length.hops, next.length.hops + 1);
        if (visit.later.empty()) {
            mark.arrives = true;
            stack_.pop_back();
        } else {
            visit.port = visit.later.front();
            visit.later = visit.later.subspan(1);
        }
    }
    return true;
}

}  // namespace waypost
