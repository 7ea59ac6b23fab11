// The delays, rates and queues of a lab's links, and the memory that they take.
#pragma once

#include "control/lab/state/state.h"
#include "control/topology/graph.h"

namespace waypost::lab {

// With the default queue in place of one of 0.
Timing with_queue(Timing timing, std::uint32_t mtu);

// Of one wire.
Totals totals_of(const Timing& timing, std::uint32_t mtu);

// What each worker may take for frames under way.
std::uint64_t buffer_bytes(const State& state);

// The longest that one link can hold a frame, in nanoseconds.
std::uint64_t longest_stay(const State& state);

// How many small frames may be under way at once without overflowing a queue.
std::size_t longest_window(const State& state);

// Throws InputError for a link whose times are out of range, or if the frames that fill it would
// not fit in memory.
void check_timing(const Timing& timing, std::uint32_t mtu);

// Gives the wires that are joining what the lab's rule says, by the graph that they come from.
// Throws InputError.
void time_new_wires(State& state, const Graph& graph, Warnings& warnings);

// These take a value with its unit, and throw InputError. `option` is named in the message.
std::uint64_t parse_nanoseconds(const std::string& text, const char* option);
// "none" is 0, for no limit.
std::uint64_t parse_bit_rate(const std::string& text);
// In bytes, as "64kB" or "100packets" of this size; "default" is 0.
std::uint64_t parse_queue(const std::string& text, std::uint32_t mtu);

// Such as "delay 5ms, rate 1Gbit, queue 6250000 B", and empty for a plain link.
std::string timing_text(const Timing& timing, std::uint32_t mtu);

}  // namespace waypost::lab
