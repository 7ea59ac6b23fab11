#include "control/lab/timing.h"

#include <algorithm>
#include <cmath>

#include "control/core/error.h"
#include "control/core/memory.h"
#include "control/core/text.h"
#include "control/lab/impairments.h"
#include "control/lab/tables.h"
#include "control/topology/link_values.h"

namespace waypost::lab {
namespace {

constexpr double nanoseconds = 1e9;

// With both directions full. A buffer is larger than its frame.
double bytes_to_fill(const Timing& given, std::uint32_t mtu) {
    constexpr double overhead = 1.5;
    const Timing timing = with_queue(given, mtu);
    const double seconds = static_cast<double>(timing.delay + timing.jitter) / nanoseconds;
    return 2 * overhead *
           (static_cast<double>(timing.rate) / 8 * seconds + static_cast<double>(timing.queue));
}

// Its `missing` links get the median of the others.
void note_missing(const LinkValues& values, const char* measure, const std::string& stand_in,
                  Warnings& warnings) {
    if (values.missing > 0) {
        warnings.push_back(
            fmt::format("the topology has no {} for {}, which get the median of the others, {}",
                        measure, counted(values.missing, "link"), stand_in));
    }
}

// If both its directions were like this.
Totals totals_for(const Timing& timing, std::uint32_t mtu) {
    constexpr std::uint64_t for_unlimited_rate = 1 << 30;
    if (timing.rate == 0) {
        return {timing.is_plain() ? 0 : for_unlimited_rate, timing.delay + timing.jitter};
    }
    const double waiting = 8 * nanoseconds *
                           static_cast<double>(with_queue(timing, mtu).queue + mtu) /
                           static_cast<double>(timing.rate);
    return {whole(bytes_to_fill(timing, mtu)),
            timing.delay + timing.jitter + static_cast<std::uint64_t>(waiting)};
}

}  // namespace

// TCP fills a link whose queue holds about half of the path's round trip. The path is not known
// here, so this allows for a transcontinental one, or for two links like this one.
Timing with_queue(Timing timing, std::uint32_t mtu) {
    constexpr double least_seconds = 0.05;
    constexpr std::uint64_t least_frames = 16;
    if (timing.queue == 0 && timing.rate != 0) {
        const double seconds =
            std::max(least_seconds, 2.0 * static_cast<double>(timing.delay) / nanoseconds);
        timing.queue =
            std::max(least_frames * mtu,
                     static_cast<std::uint64_t>(static_cast<double>(timing.rate) / 8 * seconds));
    }
    return timing;
}

Totals totals_of(const Wire& wire, std::uint32_t mtu) {
    Totals totals = totals_for(wire.from[0].timing, mtu);
    totals.add(totals_for(wire.from[1].timing, mtu));
    totals.bytes /= 2;
    return totals;
}

// Buffers are made only as frames need them, so this is a ceiling and not a cost.
std::uint64_t buffer_bytes(const State& state) {
    constexpr double without_delay = 256 << 20;
    const double bytes = without_delay + static_cast<double>(state.totals().bytes);
    return static_cast<std::uint64_t>(std::min(bytes, memory_limit() / 2 / state.options.workers));
}

std::uint64_t longest_stay(const State& state) {
    return state.totals().longest_stay;
}

std::size_t longest_window(const State& state) {
    constexpr std::uint64_t small_frame = 128;
    // A veth's queue holds twice this.
    std::uint64_t window = 128;
    for (const Wire& wire : state.wires) {
        for (const auto& [loss, timing] : wire.from) {
            if (timing.rate != 0) {
                window =
                    std::min(window, 1 + with_queue(timing, state.options.mtu).queue / small_frame);
            }
        }
    }
    return window;
}

void set_conditions(wp_link& link, const Wire& wire, int side) {
    const auto& [loss, timing] = wire.from[side];
    link.flags |= wire.down ? WP_LINK_DOWN : 0;
    link.flags |= wire.unnoticed ? WP_LINK_UNNOTICED : 0;
    link.flags |= loss > 0 && timing.loss_burst == 0 ? WP_LINK_LOSSY : 0;
    link.loss = std::llround(loss * UINT32_MAX);
}

void check_direction(const Direction& direction, std::uint32_t mtu) {
    const auto& [loss, timing] = direction;
    // At least one frame gets through between two runs.
    if (timing.loss_burst != 0 && loss < 1 && loss / (1 - loss) > 1.000001 * timing.loss_burst) {
        throw InputError("a loss of {:g}% needs longer runs; give a --loss-burst of at least {:g}",
                         100 * loss, std::ceil(loss / (1 - loss) - 1e-6));
    }
    constexpr double longest_seconds = 60;
    constexpr double longest_wait = 86400;
    if (static_cast<double>(timing.delay) > longest_seconds * nanoseconds) {
        throw InputError("a link's delay is at most {:g}s; not {}", longest_seconds,
                         delay_text(static_cast<double>(timing.delay) / nanoseconds));
    }
    if (timing.jitter > timing.delay) {
        throw InputError(
            "jitter varies the delay either way, and so cannot exceed it; give a --delay of at "
            "least {}",
            delay_text(static_cast<double>(timing.jitter) / nanoseconds));
    }
    if (timing.rate != 0 && 8 * static_cast<double>(with_queue(timing, mtu).queue) >
                                longest_wait * static_cast<double>(timing.rate)) {
        throw InputError(
            "at this rate the link would take more than a day to empty its queue; raise --rate, or "
            "lower --queue");
    }
    // A lab's frames get half of the memory.
    const std::string shortage = memory_shortage(1.6 * bytes_to_fill(timing, mtu));
    if (!shortage.empty()) {
        throw InputError(
            "to hold the frames that fill a link of this delay, rate and queue, the lab {}; lower "
            "one of them",
            shortage);
    }
}

void time_new_wires(State& state, const Graph& graph, Warnings& warnings) {
    const TimingRule& rule = state.options.timing;
    const auto is_new = [](const Wire& wire) { return wire.stage == Stage::joining; };
    if ((rule.delay.empty() && rule.rate.empty() && rule.rest == Direction()) ||
        std::ranges::none_of(state.wires, is_new)) {
        return;
    }
    const LinkValues delays = link_delays(graph, rule.delay.empty() ? "0" : rule.delay);
    const LinkValues rates = rule.rate.empty() ? LinkValues() : link_rates(graph, rule.rate);
    const double usual_delay = delays.median();
    const double usual_rate = rates.median();
    note_missing(delays, "delay", delay_text(usual_delay), warnings);
    note_missing(rates, "rate", rate_text(usual_rate), warnings);
    const NodeMap<std::uint32_t> hosts = hosts_of(state, graph);
    std::map<std::pair<std::uint32_t, std::uint32_t>, Wire*> wires;
    for (Wire& wire : state.wires.edit()) {
        if (is_new(wire)) {
            wires[{wire.ends[0].host, wire.ends[1].host}] = &wire;
        }
    }
    Direction checked;
    for (const Node node : graph.nodes()) {
        for (Port port(1); port.value <= graph.degree(node); ++port.value) {
            const auto found = wires.find({hosts[node], hosts[graph.link(node, port).to]});
            if (found == wires.end()) {
                continue;
            }
            Direction direction = rule.rest;
            Timing& timing = direction.timing;
            timing.delay = whole(nanoseconds * delays.at(node, port).value_or(usual_delay));
            // Where delays differ, the jitter may be more than a short link has.
            timing.jitter = std::min(timing.jitter, timing.delay);
            timing.rate =
                rule.rate.empty() ? 0 : whole(std::ceil(rates.at(node, port).value_or(usual_rate)));
            if (std::exchange(checked, direction) != direction) {
                check_direction(direction, state.options.mtu);
            }
            std::ranges::fill(found->second->from, direction);
        }
    }
}

const char* aqm_name(Aqm aqm) {
    return aqm == Aqm::codel ? "codel" : aqm == Aqm::pie ? "pie" : "none";
}

std::string timing_text(const Timing& timing, std::uint32_t mtu) {
    std::vector<std::string> parts;
    for (const auto& [name, time] :
         {std::pair("delay ", timing.delay), {"jitter ", timing.jitter}}) {
        if (time != 0) {
            parts.push_back(name + delay_text(static_cast<double>(time) / nanoseconds));
        }
    }
    if (timing.rate != 0) {
        parts.push_back("rate " + rate_text(static_cast<double>(timing.rate)));
        parts.push_back(
            fmt::format("queue {:g}kB", static_cast<double>(with_queue(timing, mtu).queue) / 1e3));
        if (timing.aqm != Aqm::none) {
            parts.push_back(std::string(aqm_name(timing.aqm)) + (timing.ecn ? " with ECN" : ""));
        }
    }
    return joined(parts);
}

}  // namespace waypost::lab
