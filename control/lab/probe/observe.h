// Looks inside a running lab: its counters, and the frames at a node.
#pragma once

#include "control/fabric/statistics.h"
#include "control/lab/lab.h"

namespace waypost::lab {

std::vector<NodeStatistics> statistics(Lab& lab);

struct CaptureLimits {
    std::uint64_t frames = 0;  // 0 for no limit
    double seconds = 0;
};

struct Captured {
    std::uint64_t frames = 0;
    std::uint64_t missed = 0;
};

// Writes what the node receives and sends as pcap ("-" is standard output), until a limit, a signal
// or the lab's end. Calls `started` once no frame is missed any more. It unlocks the lab.
Captured capture(Lab& lab, const Member& member, const std::string& path,
                 const CaptureLimits& limits, const std::function<void()>& started);

}  // namespace waypost::lab
