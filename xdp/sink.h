// What the traffic generator and its receiving program share.
#pragma once

#include "dataplane/wire.h"

// The start of each generated frame's payload, in host byte order: it returns to the same machine.
struct wp_stamp {
    __u32 trial;
    __u32 sequence;
    __u64 nanoseconds;  // when it was sent, on the monotonic clock
} WP_ON_WIRE;

enum {
    WP_SEQUENCE_BITS = 28,  // a trial sends fewer frames than this counts
    WP_TRAFFIC_FLOWS = 4096,
    WP_LATENCY_STEPS = 16,  // to each doubling
    WP_LATENCY_BUCKETS = 512,
};

struct wp_arrivals {
    __u64 frames;
    __u64 repeated;
    __u64 reordered;  // behind a later frame of the same flow
    __u32 last_sequence[WP_TRAFFIC_FLOWS];
    __u64 latency[WP_LATENCY_BUCKETS];
};
