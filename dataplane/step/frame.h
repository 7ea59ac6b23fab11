// What the forwarding step knows of the frame in hand.
//
// The step is written once, for BPF and for C++. Before it includes dataplane/step/step.h, a
// platform (xdp/platform.h, dataplane/step/platform.h) defines these, and the functions on the two
// types:
//   wp_world            the way to all state but the frame: tables, links and counters
//   wp_packet           the frame's bytes
//   WP_VERIFIED_ALONE   a function that the BPF verifier checks once, and not for each caller
//   WP_AT(w, i)         word i of the words w
//   WP_OPAQUE(x)        hides what the compiler knows of x, so that the verifier sees a check
#pragma once

#include "dataplane/abi/image.h"
#include "dataplane/abi/state.h"
#ifdef __cplusplus
#include "dataplane/step/platform.h"
#endif

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define wp_swap16(value) __builtin_bswap16(value)
#define wp_swap32(value) __builtin_bswap32(value)
#define wp_swap64(value) __builtin_bswap64(value)
#else
#define wp_swap16(value) (value)
#define wp_swap32(value) (value)
#define wp_swap64(value) (value)
#endif

enum {
    WP_ETHERNET_LENGTH = 14,
    WP_UDP_LENGTH = WP_ETHERNET_LENGTH + 20 + 8,  // all that precedes our header on a UDP link
    WP_MIN_FRAME = 60,
    WP_ETHERTYPE_IPV4 = 0x0800,
    WP_ETHERTYPE_ARP = 0x0806,
    WP_ETHERTYPE_IPV6 = 0x86DD,
    WP_FIXED_WORDS = 4,  // before `destination`
};

// What becomes of a frame, unless it is the slot that the frame leaves on.
enum {
    WP_DROPPED = 0,
    WP_PASSED = 0x7FFFFFFF,
};

struct wp_eight_bytes {
    __u64 all;
} WP_ON_WIRE;

struct wp_four_bytes {
    __u32 all;
} WP_ON_WIRE;

struct wp_ethernet {
    __u8 macs[12];
    __u16 type;
} WP_ON_WIRE;

// An IPv4 header without options, and the UDP header behind it.
struct wp_ip_udp {
    __u8 version_and_length;
    __u8 service;
    __u16 total_length;
    __u16 identification;
    __u16 fragment;
    __u8 time_to_live;
    __u8 protocol;
    __u16 checksum;
    __u32 source;
    __u32 destination;
    __u16 source_port;
    __u16 destination_port;
    __u16 udp_length;
    __u16 udp_checksum;
} WP_ON_WIRE;

WP_INLINE int wp_is_for_link(const struct wp_ip_udp* outer, const struct wp_link* link) {
    return outer->version_and_length == 0x45 && outer->protocol == 17 &&
           !(outer->fragment & wp_swap16(0x3FFF)) && outer->destination == link->own_ip &&
           outer->destination_port == link->udp_port;
}

// The header is copied out of the packet, changed here and written back, so it may change length.
struct wp_frame {
    union {
        struct wp_header header;
        __u32 raw[(int)WP_FIXED_WORDS + WP_MAX_WORDS];
    };
    __u16 payload;   // its offset in the packet
    __u8 too_big;    // 0 unless it was dropped for that; then 1 + the words of its detour
    __u8 may_leave;  // the detour that it is on
    __u32 in_slot;
    __u32 out_slot;
    __u32 node;
    __u32 image;
    __u32 onward;  // the slot on which that detour goes on, or 0
};

WP_INLINE __u32* wp_word_at(struct wp_frame* frame, __u64 index) {
    WP_OPAQUE(index);
    return &frame->raw[WP_FIXED_WORDS + (index & (WP_MAX_WORDS - 1))];
}

// The lesser of two lengths above 0. The verifier of Linux 6.1 misses what most comparisons say
// of a length, and that it is not 0; this form shows it both.
WP_INLINE __u64 wp_at_most(__u64 length, __u64 most) {
    __u64 last = length - 1;
    WP_OPAQUE(last);
    if (last > most - 1) {
        last = most - 1;
    }
    WP_OPAQUE(last);
    return last + 1;
}

WP_INLINE __u64 wp_bounded_length(const struct wp_frame* frame) {
    return wp_at_most(wp_header_length(frame->header.words), sizeof frame->raw);
}

WP_INLINE int wp_carries_ip(const struct wp_header* header) {
    return header->protocol == WP_PROTOCOL_IPV4 || header->protocol == WP_PROTOCOL_IPV6;
}

// What an IP packet's first two words say its length is, or 0 if they are no sound header's.
WP_INLINE __u32 wp_ip_length(const struct wp_four_bytes* ip, __u32 protocol) {
    const __u32 first = wp_swap32(ip[0].all);
    if (protocol == WP_PROTOCOL_IPV6) {
        return first >> 28 == 6 ? 40 + (wp_swap32(ip[1].all) >> 16) : 0;
    }
    const __u32 header_words = (first >> 24) - 0x40;
    return header_words - 5 <= 10 && (first & 0xFFFF) >= 4 * header_words ? first & 0xFFFF : 0;
}

// The Internet checksum of what has this sum.
WP_INLINE __u16 wp_complement(__u64 sum) {
    for (int turn = 0; turn < 4; ++turn) {
        sum = (sum & 0xFFFF) + (sum >> 16);
    }
    return ~sum;
}

// Words past the end of the header read as 0.
WP_INLINE __u32 wp_header_word(struct wp_frame* frame, __u32 index) {
    return index < frame->header.words ? wp_swap32(*wp_word_at(frame, index)) : 0;
}

// `available` counts the bytes from the header's start to the packet's end.
WP_INLINE __u32 wp_header_fault(const struct wp_header* header, __u32 available) {
    if (header->version != WP_VERSION) {
        return WP_DROP_VERSION;
    }
    if ((__u32)header->words - 1 >= WP_MAX_WORDS ||
        wp_header_length(header->words) + wp_swap16(header->payload_length) > available) {
        return WP_DROP_LENGTH;
    }
    return WP_NO_DROP;
}
