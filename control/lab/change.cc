#include "control/lab/change.h"

#include <algorithm>

#include "control/core/error.h"
#include "control/lab/health.h"
#include "control/lab/layout.h"
#include "control/lab/timing.h"
#include "control/lab/wiring/wiring.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

void enter(Lab& lab, Phase phase) {
    lab.state.phase = phase;
    lab.save();
}

void undo_installing(Lab& lab) {
    dismantle(lab, Stage::joining);
    rollout_of(lab).retire(lab.state.current.epoch + 1);
    enter(lab, Phase::running);
}

void switch_edges(Lab& lab) {
    const Rollout rollout = rollout_of(lab);
    rollout.switch_to(lab.state.next.epoch);
    rollout.drain(lab.state.current.epoch, std::chrono::milliseconds(lab.longest_trip()));
    lab.state.current = lab.state.next;
    enter(lab, Phase::retiring);
}

void retire_old_epoch(Lab& lab) {
    dismantle(lab, Stage::leaving);
    rollout_of(lab).retire(lab.state.current.epoch - 1);
    enter(lab, Phase::running);
}

std::size_t revive_forwarders(Lab& lab) {
    const Groups dead = members_of_dead_forwarders(lab);
    if (dead.empty()) {
        return 0;
    }
    for (const Members members : dead) {
        Forwarder::stop({lab.forwarder(*members.front())});
        wiring_of(lab)->restart(members);
    }
    std::vector<Generation> live = {lab.state.current};
    if (lab.state.phase == Phase::switching) {
        live.push_back(lab.state.next);
    }
    for (const Generation& generation : live) {
        const Rollout rollout = rollout_of(lab, dead);
        rollout.install(generation.epoch, compile(lab, lab.plans(generation)));
        rollout.switch_to(generation.epoch);
    }
    mark_forwarders_ready(lab);
    return dead.size();
}

// Brings the lab to rest, with every forwarder alive. It mends these nodes, or all if none is
// named.
void recover(Lab& lab, const std::vector<std::string>& nodes, Change& change) {
    if (lab.state.phase == Phase::installing) {
        undo_installing(lab);
    } else if (lab.state.phase == Phase::retiring) {
        retire_old_epoch(lab);
    }
    std::vector<const Member*> members =
        nodes.empty() ? lab.members() : std::vector<const Member*>();
    for (const std::string& node : nodes) {
        members.push_back(&lab.find_member(node));
    }
    change.mended = mend(lab, members);
    change.restarted_forwarders = revive_forwarders(lab);
    if (lab.state.phase == Phase::switching) {
        switch_edges(lab);
        retire_old_epoch(lab);
    }
    for (const Difference& left :
         change.mended.empty() ? std::vector<Difference>() : differences(lab, lab.members())) {
        std::erase(change.mended, left.sentence());
        change.warnings.push_back("warning: " + left.sentence());
    }
}

template <typename Item>
std::size_t count_at(const Stored<Item>& items, Stage stage) {
    return std::count_if(items.begin(), items.end(),
                         [&](auto& item) { return item.stage == stage; });
}

void describe(const State& state, const Plans& plans, const Images& before, const Images& after,
              Change& change) {
    change.added_nodes = count_at(state.members, Stage::joining);
    change.removed_nodes = count_at(state.members, Stage::leaving);
    change.added_links = count_at(state.wires, Stage::joining);
    change.removed_links = count_at(state.wires, Stage::leaving);
    for (const auto& [host, image] : before) {
        change.changed_tables +=
            after.contains(host) && after.at(host).image != image.image ? 1 : 0;
    }
    for (const Plan& part : plans.in_force()) {
        change.stand_in = part.scheme == plans.whole.scheme ? change.stand_in : part.scheme;
        change.parts.emplace_back();
        for (const Node node : part.graph.nodes()) {
            change.parts.back().push_back(part.graph.id(node));
        }
    }
}

void require_special_nodes(const Options& options, const Stored<Member>& members) {
    for (const Member& member : members) {
        if (member.stage == Stage::leaving &&
            (options.outside == member.id || options.edges.contains(member.id))) {
            throw InputError(
                "this plan lacks node {}, which has the lab's {}; keep that node, or take the lab "
                "down and bring it up anew",
                member.title(), options.outside == member.id ? "way out" : "edge");
        }
    }
}

struct Move {
    Plans plans;
    Images images;
};

// Works out all that could be refused, and records nothing. For a lab at rest; without a plan, it
// keeps its own. Returns nothing if no table would change.
std::optional<Move> prepare(Lab& lab, std::optional<Plan> plan, Change& change) {
    const Plans old = lab.plans(lab.state.current);
    const Images before = compile(lab, old);
    const Graph& graph = plan ? plan->graph : old.whole.graph;
    lay_out(lab.state, graph);
    require_special_nodes(lab.state.options, lab.state.members);
    time_new_wires(lab.state, graph, change.warnings);
    // A link that came back without a reroute is in use again from this change on.
    for (Wire& wire : lab.state.wires.edit()) {
        wire.avoided &= wire.down;
    }
    Move move{plans_for(lab.state, plan ? std::move(*plan) : Plan(old.whole))};
    move.images = compile(lab, move.plans);
    describe(lab.state, move.plans, before, move.images, change);
    if (move.plans.whole == old.whole && move.plans.parts == old.parts) {
        return std::nullopt;
    }
    wiring_of(lab)->reserve_room(move.images);
    return move;
}

void carry_out(Lab& lab, const Move& move, Change& change) {
    catch_interruptions();
    lab.state.next.epoch = lab.state.current.epoch + 1;
    lab.save_plans(move.plans, lab.state.next);
    enter(lab, Phase::installing);
    try {
        build(lab, change.warnings);
        rollout_of(lab, members_by_dataplane(lab)).install(lab.state.next.epoch, move.images);
        mark_forwarders_ready(lab);
    } catch (...) {
        undo_installing(lab);
        throw;
    }
    enter(lab, Phase::switching);
    switch_edges(lab);
    retire_old_epoch(lab);
}

void update_wire(Lab& lab, std::size_t place, const Wire& wire) {
    lab.state.wires.set(place, wire);
    lab.save();
    wiring_of(lab)->update_wire(wire);
}

// Its place in the list, which lasts until wires are removed.
std::size_t find_wire(const Lab& lab, const std::string& a, const std::string& b) {
    const std::uint32_t first = lab.find_member(a).host;
    if (const auto place = lab.state.wire_between(first, lab.find_member(b).host)) {
        return *place;
    }
    throw InputError("no link joins {} and {}; `waypost lab stats` lists each node's neighbors", a,
                     b);
}

}  // namespace

Change apply(Lab& lab, Plan plan) {
    Change change;
    recover(lab, {}, change);
    if (const std::optional<Move> move = prepare(lab, std::move(plan), change)) {
        carry_out(lab, *move, change);
    }
    return change;
}

Change set_link_down(Lab& lab, const std::string& a, const std::string& b, bool down,
                     bool reroute) {
    Change change;
    recover(lab, {a, b}, change);
    const std::size_t place = find_wire(lab, a, b);
    const Wire before = lab.state.wires[place];
    Wire wanted = before;
    wanted.down = down;
    wanted.avoided = reroute ? down : before.avoided;
    lab.state.wires.set(place, wanted);
    const std::optional<Move> move = reroute ? prepare(lab, std::nullopt, change) : std::nullopt;
    update_wire(lab, place, wanted);
    try {
        if (move) {
            carry_out(lab, *move, change);
        }
    } catch (...) {
        if (lab.state.phase == Phase::running) {
            update_wire(lab, find_wire(lab, a, b), before);
        }
        throw;
    }
    return change;
}

Wire impair_link(Lab& lab, const std::string& a, const std::string& b,
                 const std::function<void(Wire&)>& edit, Change& change) {
    Wire wanted = lab.state.wires[find_wire(lab, a, b)];
    edit(wanted);
    check_timing(wanted.timing, lab.state.options.mtu);
    recover(lab, {a, b}, change);
    const std::size_t place = find_wire(lab, a, b);
    Wire wire = lab.state.wires[place];
    edit(wire);
    update_wire(lab, place, wire);
    return wire;
}

}  // namespace waypost::lab
