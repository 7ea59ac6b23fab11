// The delays, rates and queues of a lab's links, and the memory that they take.
#pragma once

#include "control/lab/state/state.h"
#include "control/topology/graph.h"

namespace waypost::lab {

// With the default queue in place of one of 0.
Timing with_queue(Timing timing, std::uint32_t mtu);

Totals totals_of(const Wire& wire, std::uint32_t mtu);

// What each worker may take for frames under way.
std::uint64_t buffer_bytes(const State& state);

// The longest that one link can hold a frame, in nanoseconds.
std::uint64_t longest_stay(const State& state);

// How many small frames may be under way at once without overflowing a queue.
std::size_t longest_window(const State& state);

// Throws InputError for values that are out of range or contradict one another, or if the frames
// that fill such a link would not fit in memory.
void check_direction(const Direction& direction, std::uint32_t mtu);

// The flags and the loss of the end on that side.
void set_conditions(wp_link& link, const Wire& wire, int side);

// Gives the wires that are joining what the lab's rule says, by the graph that they come from.
// Throws InputError.
void time_new_wires(State& state, const Graph& graph, Warnings& warnings);

// Such as "delay 5ms, rate 1Gbit, queue 6250kB", and empty for a plain link.
std::string timing_text(const Timing& timing, std::uint32_t mtu);
const char* aqm_name(Aqm aqm);

}  // namespace waypost::lab
