// The search for one key: the action of the last entry that does not start above it.
#pragma once

#include "dataplane/step/frame.h"

// Halves the table by arithmetic alone. BPF has no conditional move, and a branch on the key
// would be mispredicted every other time.
WP_VERIFIED_ALONE __u32 wp_search(wp_world world, __u32 parity, __u32 table, __u32 key) {
    const __u32* words = wp_words(world, parity);
    if (!words) {
        return wp_action(WP_NO_ROUTE, WP_DROP_NO_ROUTE);
    }
    const __u32 count = WP_AT(words, table);
    __u32 found = table + 1;
    __u32 left = count;
    for (int level = 0; level < WP_OFFSET_BITS && left > 1; ++level) {
        const __u32 half = left / 2;
        __s64 not_above = (__s64)WP_AT(words, found + half) - key - 1;
        WP_OPAQUE(not_above);
        found += half & (__u32)(not_above >> 63);
        left -= half;
    }
    return WP_AT(words, found + count);
}
