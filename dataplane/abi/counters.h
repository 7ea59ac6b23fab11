// Sums and names of the counters.
#pragma once

#include "dataplane/abi/state.h"

WP_INLINE wp_counters& operator+=(wp_counters& total, const wp_counters& part) {
    for (int parity = 0; parity < 2; ++parity) {
        total.received[parity] += part.received[parity];
        total.sent[parity] += part.sent[parity];
    }
    total.passed += part.passed;
    total.stepped += part.stepped;
    total.capture_missed += part.capture_missed;
    total.received_bytes += part.received_bytes;
    total.marked += part.marked;
    total.detoured += part.detoured;
    total.hellos[0] += part.hellos[0];
    total.hellos[1] += part.hellos[1];
    total.dead |= part.dead;
    // All workers see the same queue.
    if (part.queued_bytes > total.queued_bytes) {
        total.queued_bytes = part.queued_bytes;
    }
    total.other_epoch = part.other_epoch != 0 ? part.other_epoch : total.other_epoch;
    for (int reason = 0; reason < WP_DROP_COUNT; ++reason) {
        total.drops[reason] += part.drops[reason];
    }
    return total;
}

namespace waypost {

inline const char* drop_name(unsigned reason) {
#define WP_DROP_NAME(constant, name) name,
    static constexpr const char* names[] = {"none", WP_DROP_REASONS(WP_DROP_NAME)};
    return reason < WP_DROP_COUNT ? names[reason] : "unknown";
}

}  // namespace waypost
