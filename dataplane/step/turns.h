// Reads detours in a header and in an image. The step and the burst share these.
#pragma once

#include "dataplane/step/table.h"

// These two take the first word of a detour's header. The next turn starts in this word.
WP_INLINE __u32 wp_word_of_turn(__u32 first) {
    return 1 + (first >> WP_TURN_WIDTH_SHIFT) * (__u16)first / 32;
}

// Given that word and the one after it. A width that cannot be gives 0, which names no port.
WP_INLINE __u32 wp_turn_in(__u32 first, __u32 word, __u32 next_word) {
    const __u32 width = first >> WP_TURN_WIDTH_SHIFT;
    const __u64 pair = (__u64)word << 32 | next_word;
    return width - 1 < 32 ? (__u32)(pair << (width * (__u16)first % 32) >> (64 - width)) : 0;
}

// `ports` is the offset of a node's list of those.
WP_INLINE int wp_takes_turn(const __u32* words, __u32 ports, __u32 links_left) {
    return links_left == 0 || WP_AT(words, ports) != 2;
}

// These two return 0 if there is none.
WP_INLINE __u32 wp_slot_of_turn(const __u32* words, __u32 ports, __u32 turn) {
    return (turn >> 1) - 1 < WP_AT(words, ports) ? WP_AT(words, ports + (turn >> 1)) : 0;
}

WP_INLINE __u32 wp_other_slot(const __u32* words, __u32 ports, __u32 slot) {
    const __u32 first = WP_AT(words, ports + 1);
    const __u32 second = WP_AT(words, ports + 2);
    return first == slot ? second : second == slot ? first : 0;
}

// The offset of the detour round a slot's link in a protected image, or 0.
WP_INLINE __u32 wp_detour_at(wp_world world, const __u32* words, __u32 parity, __u32 image,
                             __u32 slot) {
    const __u32 ports = image + WP_AT(words, image + WP_IMAGE_PORTS);
    const __u32 found = wp_search(world, parity, ports + 1 + WP_AT(words, ports), slot);
    return found != 0 && WP_AT(words, image + found + WP_DETOUR_SLOT) == slot ? image + found : 0;
}

// Whether a detour's header holds just one frame, which is no detour itself.
WP_INLINE int wp_is_detour_of(const struct wp_header* outer, const struct wp_header* inner) {
    const __u32 length = wp_swap16(outer->payload_length);
    return outer->protocol == WP_PROTOCOL_DETOURED && inner->epoch == outer->epoch &&
           (__u32)inner->kind - 1 < WP_KIND_LEGS && !wp_header_fault(inner, length) &&
           wp_header_length(inner->words) + wp_swap16(inner->payload_length) == length;
}

// Turns a copy of the frame's own header into the start of its detour's.
WP_INLINE void wp_make_outer(struct wp_header* header, __u32 node, __u32 links, __u32 words) {
    header->payload_length =
        wp_swap16(wp_header_length(header->words) + wp_swap16(header->payload_length));
    header->kind = WP_KIND_DETOUR;
    header->words = words;
    header->hop_limit = wp_swap16(links);
    header->protocol = WP_PROTOCOL_DETOURED;
    header->fault = 0;
    header->source = wp_swap32(node);
}
