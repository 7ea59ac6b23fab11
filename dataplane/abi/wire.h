// The header on the wire. Compiled both for BPF and for C++; docs/wire.md describes each field.
#pragma once

#include <linux/types.h>

#define WP_INLINE static inline __attribute__((always_inline))

// For structures that lie at any address in a frame. None has padding. The compiler for BPF would
// read a packed one a byte at a time, although the kernel allows unaligned loads from a packet.
#ifdef __bpf__
#define WP_ON_WIRE __attribute__((may_alias))
#else
#define WP_ON_WIRE __attribute__((packed, may_alias))
#endif

enum {
    WP_ETHERTYPE = 0x88B5,
    WP_VERSION = 1,
    WP_MAX_WORDS = 32,    // 32-bit words of destination and legs in one header
    WP_MAX_LOOKUPS = 40,  // table searches for one frame at one node
    WP_MAX_HOPS = 65535,
    WP_PREFIX_DIGIT = 31,  // bits of a prefix address in each word
    WP_MAX_PREFIX_BITS = WP_MAX_WORDS * WP_PREFIX_DIGIT - 1,
};

enum wp_kind {
    WP_KIND_NEIGHBOR = 0,  // crosses one link, named by the sender, and uses no table
    WP_KIND_INTERVAL = 1,
    WP_KIND_PREFIX = 2,
    WP_KIND_PATH = 3,
    WP_KIND_LEGS = 4,
    WP_KIND_DETOUR = 5,  // an outer header, which takes a frame round a dead link
};

enum wp_protocol {
    WP_PROTOCOL_IPV4 = 4,
    WP_PROTOCOL_IPV6 = 41,
    WP_PROTOCOL_HELLO = 250,       // of kind neighbor: "I hear you"
    WP_PROTOCOL_DEAF_HELLO = 251,  // "I do not"
    WP_PROTOCOL_DETOURED = 252,    // the frame's own header follows
    WP_PROTOCOL_TRACE = 253,       // the payload is a wp_trace, which every node extends
    WP_PROTOCOL_DATA = 254,
};

// All fields are in network byte order. `words - 1` further words follow `destination`.
struct wp_header {
    __u8 version;
    __u8 kind;
    __u8 epoch;
    __u8 words;
    __u16 hop_limit;
    __u16 payload_length;
    __u8 protocol;
    __u8 fault;  // why a trace was dropped, or else 0; either may have WP_LEFT_DETOUR added
    __u16 flow;
    __u32 source;  // the sender's host number, which outlives any relabeling
    __u32 destination;
} WP_ON_WIRE;

WP_INLINE __u32 wp_header_length(__u32 words) {
    return sizeof(struct wp_header) + 4 * (words - 1);
}

// A frame that has left one detour early follows any later one to its end, and so cannot loop.
enum { WP_LEFT_DETOUR = 0x80 };

// A link has room for this beside its hosts' packets. A detour's header must share it.
enum { WP_HEADER_ROOM = sizeof(struct wp_header) + 4 * (WP_MAX_WORDS - 1) };

// A detour's hop limit is the number of links left. Its first word holds the bits of a turn above
// this shift, and below it the number of the next turn. The other words are the turns, end to end.
// Each is a port, and then a bit that lets the frame leave early. The last names the dead link.
enum { WP_TURN_WIDTH_SHIFT = 16 };

// Under these kinds a node treats a frame alike wherever it has been, so it can leave a detour.
WP_INLINE int wp_is_memoryless(__u32 kind) {
    return kind == WP_KIND_INTERVAL || kind == WP_KIND_PREFIX;
}

enum {
    WP_TRACE_HOSTS = 256,
    WP_TRACE_DETOURED = 1 << 30,  // added to a host that the frame reached on a detour
};

// Records the hosts that a frame passes, from the `first` on: a long route takes several frames.
struct wp_trace {
    __u32 seen;
    __u32 first;
    __u32 hosts[WP_TRACE_HOSTS];
} WP_ON_WIRE;

// Which of `count` equal-cost ports a flow takes. Flow 0 always takes the first. The node's own
// address stirs the hash, or the flows that met at one node would agree again at the next.
WP_INLINE __u32 wp_spread(__u32 flow, __u32 own_address, __u32 count) {
    const __u32 stirred = flow * ((own_address + 1) * 2654435761U | 1) * 2246822519U;
    return (__u32)(((__u64)stirred * count) >> 32);
}

enum { WP_MAX_SPARE_PORTS = 64 };

// The others of those ports, in the order in which a flow tries them when its own is dead. Flows
// start at different ones, so that no single port gets them all.
WP_INLINE __u32 wp_spare(__u32 flow, __u32 own_address, __u32 count, __u32 attempt) {
    const __u32 skipped = wp_spread(flow * flow, own_address, count - 1) + attempt;
    return (wp_spread(flow, own_address, count) + 1 + skipped % (count - 1)) % count;
}
