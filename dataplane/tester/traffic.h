// What the control plane and the forwarder's own traffic generator share.
#pragma once

#include <cstdint>

#include "dataplane/tester/latency.h"
#include "dataplane/tester/pacer.h"

namespace waypost {

// The generator sends a frame of each flow in turn, over and over. Flows that another machine sends
// have the slot 0, and lie before or after this one's.
struct Flow {
    std::uint32_t slot;  // of the sender's host link; for a ready frame, the slot that it leaves on
    std::uint32_t from;  // a host number; for a ready frame, where its bytes start
    std::uint32_t to;    // a host number; for a ready frame, where in it the stamp goes
    std::uint16_t length;
    std::uint16_t hash;
};

// The start of a generated frame's payload, in host byte order: it returns to the same machine.
struct [[gnu::packed, gnu::may_alias]] Stamp {
    std::uint32_t flow;
    std::uint32_t sequence;  // within the flow, from 1
    std::uint64_t mark;      // 48 bits of the nanosecond in which it was due, and 16 of its trial

    std::uint16_t trial() const {
        return mark;
    }
    std::uint64_t time() const {
        return mark >> 16;
    }
};

struct TrialOrder {
    double rate;  // frames a second
    double seconds;
    std::uint64_t ring = default_ring;  // of each worker
    // Across machines, all get the same number: first with the rate 0, at which they only listen.
    std::uint32_t number = 0;
    std::uint32_t hop_limit = 0;  // for a machine that only receives
};

struct TrialResult {
    bool sending = false;
    std::uint64_t start = 0;  // in nanoseconds
    double seconds = 0;
    std::uint64_t offered = 0;
    std::uint64_t sent = 0;       // in memory, with those that found no room
    std::uint64_t held_back = 0;  // not sent, because the port took no more
    Pauses pauses;
    std::uint64_t held = 0;  // still under way inside the forwarder
    std::uint64_t arrived = 0;
    std::uint64_t hops = 0;                    // of those that arrived
    std::uint64_t first_arrival = UINT64_MAX;  // in nanoseconds
    std::uint64_t last_arrival = 0;
    std::uint64_t repeated = 0;
    std::uint64_t reordered = 0;
    std::uint64_t latency[WP_LATENCY_BUCKETS] = {};
};

}  // namespace waypost
