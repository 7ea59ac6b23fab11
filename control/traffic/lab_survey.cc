// Finds out what lies between the senders and receivers of a lab.
#include <fmt/core.h>

#include <set>

#include "control/core/text.h"
#include "control/lab/source.h"
#include "control/lab/tables.h"
#include "control/lab/timing.h"
#include "control/plan/route.h"
#include "control/traffic/lab_rig.h"

namespace waypost::traffic {
namespace {

// A wire, and the side from which it is crossed.
using Crossing = std::pair<const lab::Wire*, int>;
using Path = std::vector<Crossing>;

// Of a sample of the pairs, and of their flows where those may take several paths.
std::vector<Path> paths_between(const lab::Lab& lab, const lab::Plans& plans,
                                const std::vector<lab::Pair>& pairs) {
    constexpr std::size_t most_surveyed = 4096;
    const std::size_t stride = 1 + pairs.size() / most_surveyed;
    const std::size_t flows = std::clamp<std::size_t>(most_surveyed / pairs.size(), 1, 64);
    std::map<lab::Pair, const lab::Wire*> wires;
    for (const lab::Wire& wire : lab.state.wires) {
        wires[{wire.ends[0].host, wire.ends[1].host}] = &wire;
    }
    std::vector<Path> paths;
    for (const Plan& plan : plans.in_force()) {
        const NodeMap<std::uint32_t> hosts = lab::hosts_of(lab.state, plan.graph);
        std::vector<Node> nodes(lab.state.members.back().host + 1, no_node);
        for (const Node node : plan.graph.nodes()) {
            nodes[hosts[node]] = node;
        }
        std::vector<Cut> down;
        for (const auto& [ends, wire] : wires) {
            if (wire->down && nodes[ends.first] != no_node && nodes[ends.second] != no_node) {
                down.emplace_back(nodes[ends.first], nodes[ends.second]);
            }
        }
        for (std::size_t place = 0; place < pairs.size(); place += stride) {
            const Node from = nodes[pairs[place].first];
            const Node to = nodes[pairs[place].second];
            for (std::size_t flow = 0; flow < flows && from != no_node && to != no_node; ++flow) {
                // A route that ends at a cut is surveyed as it was planned, with the cut in it.
                const Route round = follow(plan, from, to, flow, down);
                const std::vector<Node> route =
                    round.arrived ? round.path : follow(plan, from, to, flow).path;
                paths.emplace_back();
                for (std::size_t hop = 1; hop < route.size(); ++hop) {
                    const std::uint32_t near = hosts[route[hop - 1]];
                    const std::uint32_t far = hosts[route[hop]];
                    paths.back().emplace_back(wires.at(std::minmax(near, far)), near < far ? 0 : 1);
                }
            }
        }
    }
    return paths;
}

void count_link_drops(Rig& rig, const std::shared_ptr<lab::Lab>& lab,
                      const std::set<Crossing>& wires) {
    std::map<Dataplane*, Words> slots;
    for (const auto& [wire, side] : wires) {
        const lab::WireEnd& end = wire->ends[side];
        if (wire->from[side].timing.rate > 0 || wire->from[side].loss > 0 || wire->down) {
            slots[&lab->dataplane(lab->member(end.host))].push_back(lab->slot(end));
        }
    }
    if (slots.empty()) {
        return;
    }
    // The lab owns the data planes.
    rig.link_drops = [lab, slots] {
        std::pair<std::uint64_t, std::uint64_t> drops;
        for (const auto& [dataplane, its_slots] : slots) {
            for (const wp_counters& counters : dataplane->counters(its_slots)) {
                drops.first += counters.drops[WP_DROP_LINK_QUEUE] + counters.drops[WP_DROP_AQM];
                drops.second += counters.drops[WP_DROP_LOSS] + counters.drops[WP_DROP_LINK_DOWN] +
                                counters.drops[WP_DROP_LINK_CUT];
            }
        }
        return drops;
    };
}

std::vector<std::string> timings_of(const std::set<Crossing>& wires, std::uint32_t mtu) {
    constexpr std::size_t most_kinds = 12;
    std::map<std::string, std::size_t> kinds;
    for (const auto& [wire, side] : wires) {
        const auto& [loss, timing] = wire->from[side];
        if (side == 1 && wires.contains({wire, 0}) && wire->from[0] == wire->from[1]) {
            continue;
        }
        std::vector<std::string> parts = {lab::timing_text(timing, mtu),
                                          loss > 0 ? fmt::format("loss {:g}%", 100 * loss) : "",
                                          wire->down ? "no carrier" : ""};
        if (std::erase(parts, "") < 3) {
            ++kinds[joined(parts)];
        }
    }
    std::vector<std::string> timings;
    for (const auto& [kind, count] : kinds) {
        if (timings.size() == most_kinds) {
            timings.push_back(counted(kinds.size() - most_kinds, "more kind"));
            break;
        }
        timings.push_back(counted(count, "link") + " with " + kind);
    }
    return timings;
}

}  // namespace

Transit survey(Rig& rig, const std::shared_ptr<lab::Lab>& lab, const lab::Plans& plans,
               const std::vector<lab::Pair>& pairs) {
    const bool all_plain = std::ranges::all_of(lab->state.wires, [](const lab::Wire& wire) {
        return wire.from[0].is_plain() && wire.from[1].is_plain() && !wire.down;
    });
    std::set<Crossing> crossed;
    Transit longest;
    for (const Path& path : all_plain ? std::vector<Path>() : paths_between(*lab, plans, pairs)) {
        double delay = 0;
        double jitter = 0;
        double each_byte = 0;
        for (const auto& [wire, side] : path) {
            const Timing& timing = wire->from[side].timing;
            crossed.emplace(wire, side);
            delay += static_cast<double>(timing.delay) / 1e9;
            jitter += 2 * static_cast<double>(timing.jitter) / 1e9;
            const auto rate = static_cast<double>(timing.rate);
            each_byte += rate > 0 ? 8 / rate : 0;
            if (rate > 0 && (!std::exchange(rig.rate_is_set, true) || rate < rig.line_rate)) {
                rig.line_rate = rate;
            }
        }
        longest = {std::max(longest.delay, delay + jitter / 2),
                   std::max(longest.each_byte, each_byte)};
        rig.jitter = std::max(rig.jitter, jitter);
    }
    // Between several pairs, the first frame may take a short path and the last a long one.
    rig.jitter += pairs.size() > 1 ? longest.delay : 0;
    count_link_drops(rig, lab, crossed);
    rig.subject = {.lab = lab->name(),
                   .topology = lab::source_of(*lab),
                   .nodes = plans.whole.graph.size(),
                   .links = plans.whole.graph.link_count(),
                   .scheme = lab->generation().running_scheme,
                   .planned_scheme = lab->generation().scheme,
                   .settings = plans.in_force().front().settings,
                   .dataplane = lab->state.options.dataplane(),
                   .timings = timings_of(crossed, lab->state.options.mtu)};
    lab->folder().unlock();
    return longest;
}

}  // namespace waypost::traffic
