// Most frames only pass through a node: one search decides, and their header changes by a hop.
// Each data plane has a fast path for those, which reads the header where it lies and must do just
// what wp_step would. These are the pieces that the two fast paths share.
#pragma once

#include "dataplane/step/transmit.h"

WP_INLINE struct wp_header* wp_header_of(struct wp_ethernet* frame) {
    return (struct wp_header*)(frame + 1);
}

// Words past the end of the header read as 0.
WP_INLINE __u32 wp_word_in(const struct wp_header* header, __u32 index) {
    const struct wp_four_bytes* words = (const struct wp_four_bytes*)header + WP_FIXED_WORDS;
    return index < header->words ? wp_swap32(words[index].all) : 0;
}

// The frame's own header, which may lie behind that of a detour.
WP_INLINE struct wp_header* wp_inner_of(const struct wp_header* header) {
    const __u32 outer = header->kind == WP_KIND_DETOUR ? wp_header_length(header->words) : 0;
    return (struct wp_header*)((const __u8*)header + outer);
}

// A tag is the eight bytes from the EtherType on, in a header of one word with no hop left.
WP_INLINE __u64 wp_tag(__u32 kind, __u32 epoch) {
    return (__u64)WP_ETHERTYPE << 48 | (__u64)WP_VERSION << 40 | (__u64)kind << 32 | epoch << 24 |
           1 << 16;
}

WP_INLINE __u64 wp_tag_of(const struct wp_header* header) {
    return wp_swap64(((const struct wp_eight_bytes*)((const __u8*)header - 2))->all);
}

// `rest` is the header's own tag less the one expected. So one subtraction checks all that a tag
// holds, and leaves the further words above the hop limit.
WP_INLINE int wp_is_sound(const struct wp_header* header, __u64 rest, __u32 available) {
    const __u64 words = (rest >> 16) + 1;
    return words <= WP_MAX_WORDS && (__u16)rest != 0 && header->protocol != WP_PROTOCOL_TRACE &&
           wp_header_length(words) + wp_swap16(header->payload_length) <= available;
}

// For a frame of at least WP_MIN_FRAME bytes.
WP_INLINE int wp_is_plain(struct wp_ethernet* frame, __u32 length, __u64 tag) {
    const struct wp_header* header = wp_header_of(frame);
    return wp_is_sound(header, wp_tag_of(header) - tag, length - WP_ETHERNET_LENGTH);
}

enum { WP_MIN_UDP_FRAME = WP_UDP_LENGTH + sizeof(struct wp_header) };

WP_INLINE struct wp_ip_udp* wp_outer_of(struct wp_ethernet* frame) {
    return (struct wp_ip_udp*)(frame + 1);
}

// The same for a frame of at least WP_MIN_UDP_FRAME bytes on a UDP link, whoever sent it.
WP_INLINE int wp_is_plain_udp(struct wp_ethernet* frame, __u32 length, __u64 tag,
                              const struct wp_link* link) {
    const struct wp_ip_udp* outer = wp_outer_of(frame);
    const struct wp_header* header = (const struct wp_header*)(outer + 1);
    const __u32 inside = (__u32)wp_swap16(outer->udp_length) - 8;
    // The UDP checksum lies where a tag has the EtherType.
    const __u64 rest = (wp_tag_of(header) - tag) << 16 >> 16;
    return frame->type == wp_swap16(WP_ETHERTYPE_IPV4) && wp_is_for_link(outer, link) &&
           inside <= length - WP_UDP_LENGTH && wp_is_sound(header, rest, inside);
}

WP_INLINE void wp_spend_hops(struct wp_header* header, __u32 hops) {
    header->hop_limit = wp_swap16(wp_swap16(header->hop_limit) - hops);
}
