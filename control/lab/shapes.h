// The delays, rates and queues of a lab's links, and the memory that they take.
#pragma once

#include "control/lab/state.h"

namespace waypost::lab {

// With the default queue in place of one of 0.
Shape with_queue(Shape shape, std::uint32_t mtu);

// What each worker may take for frames under way.
std::uint64_t buffer_bytes(const State& state);

// The longest that one link can hold a frame, in nanoseconds.
std::uint64_t longest_stay(const State& state);

// How many small frames may be under way at once without overflowing a queue.
std::size_t longest_window(const State& state);

// Throws InputError if the frames that fill one such link would not fit in memory.
void require_buffer_room(const Shape& shape, std::uint32_t mtu);

}  // namespace waypost::lab
