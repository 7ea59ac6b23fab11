#include "control/lab/change.h"

#include <algorithm>
#include <thread>

#include "control/core/error.h"
#include "control/lab/layout.h"
#include "control/lab/wiring.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

void enter(Lab& lab, Phase phase) {
    lab.state.phase = phase;
    lab.save();
}

// Frames of the epoch that were put on links, and taken off them.
std::pair<std::uint64_t, std::uint64_t> traffic_of(Lab& lab, std::uint8_t epoch) {
    const auto ends = lab.ends_by_host();
    std::pair<std::uint64_t, std::uint64_t> traffic;
    for_each_dataplane(lab, [&](Dataplane& dataplane, Members members) {
        Words slots;
        for (const Member* member : members) {
            for (const auto& [wire, side] : ends[member->host]) {
                slots.push_back(lab.slot(wire->ends[side]));
            }
        }
        for (const wp_counters& counters : dataplane.counters(slots)) {
            traffic.first += counters.sent[epoch & 1];
            traffic.second += counters.received[epoch & 1];
        }
    });
    return traffic;
}

// When the counts stand still and agree, no frame is under way. They never agree again once a
// driver has lost a frame; then standing still for longer than any queue holds one must do. A
// program that keeps sending the old epoch is not waited for.
void await_drain(Lab& lab, std::uint8_t epoch) {
    using namespace std::chrono_literals;
    using Clock = std::chrono::steady_clock;
    const Clock::time_point start = Clock::now();
    // In memory there is no need to guess.
    if (lab.state.options.in_memory()) {
        const auto patience = 5s + std::chrono::milliseconds(lab.longest_trip());
        while (lab.dataplane(lab.state.members.front()).held(epoch) > 0 &&
               Clock::now() - start < patience) {
            throw_if_interrupted();
            std::this_thread::sleep_for(5ms);
        }
        return;
    }
    Clock::time_point last_movement = start;
    auto before = traffic_of(lab, epoch);
    while (Clock::now() - start < 5s && Clock::now() - last_movement < 300ms) {
        std::this_thread::sleep_for(5ms);
        const auto now = traffic_of(lab, epoch);
        if (now != before) {
            last_movement = Clock::now();
        } else if (now.first == now.second) {
            return;
        }
        before = now;
    }
}

void retire(Lab& lab, std::uint8_t epoch) {
    for_each_dataplane(lab, [&](Dataplane& each, Members members) {
        if (lab.is_alive(*members.front())) {
            each.retire(epoch);
        }
    });
}

void undo_installing(Lab& lab) {
    dismantle(lab, Stage::joining);
    retire(lab, lab.state.current.epoch + 1);
    enter(lab, Phase::running);
}

void switch_edges(Lab& lab) {
    for_each_dataplane(lab, [&](Dataplane& each, Members) { each.activate(lab.state.next.epoch); });
    await_drain(lab, lab.state.current.epoch);
    lab.state.current = lab.state.next;
    enter(lab, Phase::retiring);
}

void retire_old_epoch(Lab& lab) {
    dismantle(lab, Stage::leaving);
    retire(lab, lab.state.current.epoch - 1);
    enter(lab, Phase::running);
}

std::size_t revive_forwarders(Lab& lab) {
    std::vector<std::vector<const Member*>> dead = members_by_dataplane(lab);
    std::erase_if(dead, [&](const auto& members) { return lab.is_alive(*members.front()); });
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
        const Images images = compile(lab, lab.plans(generation));
        for (const Members members : dead) {
            install(lab.dataplane(*members.front()), members, generation.epoch, images);
            lab.dataplane(*members.front()).activate(generation.epoch);
        }
    }
    mark_forwarders_ready(lab);
    return dead.size();
}

// Brings the lab to rest, with every forwarder alive. Returns how many it restarted.
std::size_t recover(Lab& lab) {
    if (lab.state.phase == Phase::installing) {
        undo_installing(lab);
    } else if (lab.state.phase == Phase::retiring) {
        retire_old_epoch(lab);
    }
    const std::size_t restarted = revive_forwarders(lab);
    if (lab.state.phase == Phase::switching) {
        switch_edges(lab);
        retire_old_epoch(lab);
    }
    return restarted;
}

template <typename Item>
std::size_t count_at(const std::vector<Item>& items, Stage stage) {
    return std::count_if(items.begin(), items.end(),
                         [&](auto& item) { return item.stage == stage; });
}

Change describe(const State& state, const Plans& plans, const Images& before, const Images& after) {
    Change change{0, count_at(state.members, Stage::joining),
                  count_at(state.members, Stage::leaving), count_at(state.wires, Stage::joining),
                  count_at(state.wires, Stage::leaving)};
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
    return change;
}

// For a lab at rest. Without a plan, it keeps its own.
Change move_to(Lab& lab, std::optional<Plan> plan) {
    const Plans old = lab.plans(lab.state.current);
    const Images before = compile(lab, old);
    lay_out(lab.state, plan ? plan->graph : old.whole.graph);
    const Plans plans = plans_for(lab.state, plan ? std::move(*plan) : Plan(old.whole));
    const Images images = compile(lab, plans);
    const Change change = describe(lab.state, plans, before, images);
    if (plans.whole == old.whole && plans.parts == old.parts) {
        return change;
    }
    wiring_of(lab)->reserve_room(images);

    catch_interruptions();
    lab.state.next.epoch = lab.state.current.epoch + 1;
    lab.save_plans(plans, lab.state.next);
    enter(lab, Phase::installing);
    try {
        build(lab);
        for_each_dataplane(lab, [&](Dataplane& dataplane, Members members) {
            install(dataplane, members, lab.state.next.epoch, images);
        });
        mark_forwarders_ready(lab);
    } catch (...) {
        undo_installing(lab);
        throw;
    }
    enter(lab, Phase::switching);
    switch_edges(lab);
    retire_old_epoch(lab);
    return change;
}

Wire& find_wire(Lab& lab, const std::string& a, const std::string& b) {
    const auto [low, high] = std::minmax({lab.find_member(a).host, lab.find_member(b).host});
    for (Wire& wire : lab.state.wires) {
        if (wire.ends[0].host == low && wire.ends[1].host == high) {
            return wire;
        }
    }
    throw InputError("no link joins {} and {}; `waypost lab stats` lists each node's neighbors", a,
                     b);
}

}  // namespace

Change apply(Lab& lab, Plan plan) {
    const std::size_t restarted = recover(lab);
    Change change = move_to(lab, std::move(plan));
    change.restarted_forwarders = restarted;
    return change;
}

Change set_link_down(Lab& lab, const std::string& a, const std::string& b, bool down,
                     bool reroute) {
    const std::size_t restarted = recover(lab);
    Wire& wire = find_wire(lab, a, b);
    wire.down = down;
    wire.avoided = reroute ? down : wire.avoided;
    lab.save();
    wiring_of(lab)->update_wire(wire);
    Change change = reroute ? move_to(lab, std::nullopt) : Change();
    change.restarted_forwarders = restarted;
    return change;
}

void set_link_loss(Lab& lab, const std::string& a, const std::string& b, double loss) {
    recover(lab);
    Wire& wire = find_wire(lab, a, b);
    wire.loss = loss;
    lab.save();
    wiring_of(lab)->update_wire(wire);
}

}  // namespace waypost::lab
