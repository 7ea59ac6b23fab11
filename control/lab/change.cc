#include "control/lab/change.h"

#include <algorithm>
#include <thread>

#include "control/core/error.h"
#include "control/lab/health.h"
#include "control/lab/layout.h"
#include "control/lab/plans.h"
#include "control/lab/timing.h"
#include "control/lab/watch.h"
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

std::size_t revive_backends(Lab& lab) {
    const Groups dead = members_of_dead_backends(lab);
    if (dead.empty()) {
        return 0;
    }
    const State& state = lab.state;
    std::vector<EpochImages> tables = {
        {state.current.epoch, compile(lab, lab.plans(state.current))}};
    if (state.phase == Phase::switching) {
        tables.push_back({state.next.epoch, compile(lab, lab.plans(state.next))});
    }
    for (const Members members : dead) {
        wiring_of(lab)->restart(members, tables);
    }
    return dead.size();
}

// Brings the lab to rest, with every backend alive. It mends these nodes, or all if none is
// named.
void recover(Lab& lab, const std::vector<std::string>& nodes, Change& change) {
    if (lab.state.phase == Phase::installing) {
        undo_installing(lab);
    } else if (lab.state.phase == Phase::retiring) {
        retire_old_epoch(lab);
    }
    std::vector<const Member*> members;
    for (const std::string& node : nodes) {
        members.push_back(&lab.find_member(node));
    }
    // A backend that starts again needs all of its nodes whole.
    if (nodes.empty() || !members_of_dead_backends(lab).empty()) {
        members = lab.members();
    }
    change.mended = mend(lab, members, change.warnings);
    change.restarted_forwarders = revive_backends(lab);
    if (lab.state.phase == Phase::switching) {
        switch_edges(lab);
        retire_old_epoch(lab);
    }
    keep_watch(lab);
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
    if (state.options.relabel.words.empty() && plans.scheme() != plans.whole.scheme) {
        change.stand_in = plans.scheme();
    }
    for (const Plan& part : plans.in_force()) {
        change.parts.emplace_back();
        for (const Node node : part.graph.nodes()) {
            change.parts.back().push_back(part.graph.id(node));
        }
    }
}

void require_special_nodes(const Options& options, const Stored<Member>& members) {
    for (const Member& member : members) {
        if (member.stage == Stage::leaving &&
            (options.outside == member.id || options.edges.contains(member.id) ||
             options.attached.contains(member.id))) {
            throw InputError(
                "this plan lacks node {}, which has the lab's {}; keep that node, or take the lab "
                "down and bring it up anew",
                member.title(),
                options.outside == member.id        ? "way out"
                : options.edges.contains(member.id) ? "edge"
                                                    : "attached namespace");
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
    Move move{plans_for(lab.state, plan ? std::move(*plan) : Plan(old.whole), &old)};
    move.images = compile(lab, move.plans);
    describe(lab.state, move.plans, before, move.images, change);
    if (old.whole.is_protected() && !move.plans.whole.is_protected()) {
        change.warnings.emplace_back(
            "this plan has no detours, unlike the last; --protect adds them");
    }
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
        rollout_of(lab, members_by_backend(lab)).install(lab.state.next.epoch, move.images);
        mark_backends_ready(lab);
    } catch (...) {
        undo_installing(lab);
        throw;
    }
    enter(lab, Phase::switching);
    switch_edges(lab);
    retire_old_epoch(lab);
    keep_watch(lab, move.plans.whole.is_protected());
}

void update_wire(Lab& lab, std::size_t place, const Wire& wire) {
    lab.state.wires.set(place, wire);
    grow_tcp_buffers(lab);
    lab.save();
    wiring_of(lab)->update_wire(wire);
}

// Returns once its ends have noticed.
void cut_unnoticed(Lab& lab, Wire wire, std::chrono::nanoseconds time) {
    using Clock = std::chrono::steady_clock;
    catch_interruptions();
    wire.unnoticed = true;
    wiring_of(lab)->update_wire(wire);
    const Clock::time_point end = Clock::now() + time;
    while (!interrupted() && Clock::now() < end) {
        std::this_thread::sleep_until(std::min(end, Clock::now() + std::chrono::milliseconds(50)));
    }
    wire.unnoticed = false;
    wiring_of(lab)->update_wire(wire);
}

}  // namespace

Change apply(Lab& lab, std::optional<Plan> plan, const Filter& relabel) {
    Change change;
    recover(lab, {}, change);
    if (!relabel.words.empty() || (plan && plan->scheme != lab.state.current.scheme)) {
        lab.state.options.relabel = relabel;
    }
    if (const std::optional<Move> move = prepare(lab, std::move(plan), change)) {
        carry_out(lab, *move, change);
    } else if (!relabel.words.empty()) {
        lab.save();
    }
    return change;
}

Change set_link_down(Lab& lab, const std::string& a, const std::string& b, bool down, bool reroute,
                     std::chrono::nanoseconds detect) {
    Change change;
    recover(lab, {a, b}, change);
    const std::size_t place = lab.find_wire(a, b);
    const Wire before = lab.state.wires[place];
    Wire wanted = before;
    wanted.down = down;
    wanted.avoided = reroute ? down : before.avoided;
    lab.state.wires.set(place, wanted);
    const std::optional<Move> move = reroute ? prepare(lab, std::nullopt, change) : std::nullopt;
    if (down && !before.down && detect.count() > 0) {
        cut_unnoticed(lab, wanted, detect);
    }
    update_wire(lab, place, wanted);
    try {
        if (move) {
            carry_out(lab, *move, change);
        }
    } catch (...) {
        if (lab.state.phase == Phase::running) {
            update_wire(lab, lab.find_wire(a, b), before);
        }
        throw;
    }
    return change;
}

Wire impair_link(Lab& lab, const std::string& a, const std::string& b,
                 const std::function<void(Wire&)>& edit, Change& change) {
    Wire wanted = lab.state.wires[lab.find_wire(a, b)];
    edit(wanted);
    recover(lab, {a, b}, change);
    const std::size_t place = lab.find_wire(a, b);
    Wire wire = lab.state.wires[place];
    edit(wire);
    update_wire(lab, place, wire);
    wiring_of(lab)->advise_on(std::array{static_cast<const Wire*>(&wire)}, change.warnings);
    return wire;
}

}  // namespace waypost::lab
