// The frames at a node of a running lab.
#pragma once

#include <set>

#include "control/lab/lab.h"

namespace waypost::lab {

struct CaptureOptions {
    std::uint64_t frames = 0;  // 0 for no limit
    double seconds = 0;
    std::string neighbor;  // only the link to that node
    bool plain = false;    // IP packets without Waypost's header
};

struct Captured {
    std::uint64_t frames = 0;
    std::uint64_t missed = 0;
    std::uint64_t without_ip = 0;  // which a plain capture leaves out
};

// Writes what the node receives and sends as pcap ("-" is standard output), until a limit, a signal
// or the lab's end. Calls `started` once no frame is missed any more. It unlocks the lab.
Captured capture(Lab& lab, const Member& member, const std::string& path,
                 const CaptureOptions& options, const std::function<void()>& started);

// The hosts at which the data plane still copies frames for a command that was killed.
std::set<std::uint32_t> abandoned_captures(const Lab& lab);

}  // namespace waypost::lab
