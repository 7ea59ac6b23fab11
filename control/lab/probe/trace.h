// The path that a real frame takes: each node writes its host number into the frame.
#pragma once

#include "control/lab/lab.h"
#include "control/plan/frame.h"

namespace waypost::lab {

// A frame without payload, as the edge of `from` would address it. Throws Failure across a
// partition.
Frame frame_between(const Lab& lab, const Member& from, const Member& to);

[[noreturn]] void fail_as_partitioned(const Member& from, const Member& to);

struct Trace {
    std::vector<const Member*> path;    // empty if the frame vanished
    std::vector<std::size_t> detoured;  // as in a Route
    bool arrived = false;
    std::string fault;  // why the last node of the path dropped it
};

Trace trace(Lab& lab, const Member& from, const Member& to, std::uint16_t flow);

}  // namespace waypost::lab
