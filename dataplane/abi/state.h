// What the control plane tells a data plane about links and nodes, and what it reads back.
// A slot is the number under which a data plane keeps one end of a link: its place in the arrays of
// links and of counters. A plan numbers a node's links as ports, and the next plan may number them
// differently; a slot stays.
#pragma once

#include "dataplane/abi/wire.h"

enum wp_link_flag {
    WP_LINK_USED = 1,
    WP_LINK_HOST = 2,  // leads to the node's own IP stack
    WP_LINK_UDP = 4,
    WP_LINK_DOWN = 8,
    WP_LINK_LOSSY = 16,
    WP_LINK_LEARN = 32,  // peer_mac is the broadcast address until the peer is heard
    WP_LINK_CAPTURE = 64,
    WP_LINK_UNNOTICED = 128,  // it is down, and its node does not know yet
    WP_LINK_FAILED = 256,     // it has lost its carrier or its hellos; only the watcher sets this
};

// Whether the link's node knows that it is dead.
WP_INLINE int wp_is_dead(__u32 flags) {
    return (flags & (WP_LINK_DOWN | WP_LINK_FAILED)) && !(flags & WP_LINK_UNNOTICED);
}

enum { WP_MAX_SHARING = 16 };  // UDP links on one device

struct wp_link {
    __u8 peer_mac[6];  // in the order of an Ethernet header
    __u8 own_mac[6];
    __u32 flags;
    __u32 node;  // its host number
    __u32 mtu;
    __u32 next;    // the next slot on the same device, or 0
    __u32 loss;    // a frame is lost when a random word is not above this
    __u32 own_ip;  // this and the next three in network byte order
    __u32 peer_ip;
    __u32 gateway_ip;  // whose MAC address peer_mac is
    __u16 udp_port;
    __u16 relearns;  // peer_mac follows the peer when that announces another
};

// An edge device is a host link that leads to another machine, which knows nothing of us. Its
// gateway_ip is that machine's address, and its own_ip one that no host has.
WP_INLINE int wp_is_edge_device(const struct wp_link* link) {
    return (link->flags & WP_LINK_HOST) && link->gateway_ip != 0;
}

enum { WP_EPOCH_PRESENT = 0x100 };

struct wp_tables {
    __u32 epoch;  // WP_EPOCH_PRESENT | the epoch, or 0; written last, so it switches atomically
    __u32 image;
    __u32 directory;
};

// Two epochs are live during a change, an even and an odd one.
struct wp_node {
    struct wp_tables tables[2];
    __u32 edge_epoch;  // what the edge writes into new headers
    __u32 host_slot;
};

// Each reason is X(constant, name shown to users).
#define WP_DROP_REASONS(X)                  \
    X(WP_DROP_SHORT, "short")               \
    X(WP_DROP_VERSION, "version")           \
    X(WP_DROP_LENGTH, "length")             \
    X(WP_DROP_KIND, "kind")                 \
    X(WP_DROP_EPOCH, "epoch")               \
    X(WP_DROP_NO_ROUTE, "no_route")         \
    X(WP_DROP_HOP_LIMIT, "hop_limit")       \
    X(WP_DROP_BAD_PORT, "bad_port")         \
    X(WP_DROP_LOOKUPS, "lookups")           \
    X(WP_DROP_NO_ROOM, "no_room")           \
    X(WP_DROP_TOO_BIG, "too_big")           \
    X(WP_DROP_LINK_DOWN, "link_down")       \
    X(WP_DROP_LOSS, "loss")                 \
    X(WP_DROP_WRONG_PEER, "wrong_peer")     \
    X(WP_DROP_UNKNOWN_HOST, "unknown_host") \
    X(WP_DROP_QUEUE_FULL, "queue_full")     \
    X(WP_DROP_LINK_QUEUE, "link_queue")     \
    X(WP_DROP_MALFORMED, "malformed")       \
    X(WP_DROP_NO_HOST, "no_host")           \
    X(WP_DROP_TTL, "ttl")                   \
    X(WP_DROP_DRIVER, "driver")             \
    X(WP_DROP_LINK_CUT, "link_cut")         \
    X(WP_DROP_AQM, "aqm")                   \
    X(WP_DROP_BAD_DETOUR, "bad_detour")

#define WP_DROP_CONSTANT(constant, name) constant,
enum wp_drop { WP_NO_DROP, WP_DROP_REASONS(WP_DROP_CONSTANT) WP_DROP_COUNT };

// Frames are counted by the parity of their epoch, which shows when an old epoch has drained.
struct wp_counters {
    __u64 received[2];
    __u64 sent[2];
    __u64 passed;   // frames of other protocols
    __u64 stepped;  // received frames that missed the fast path, and took wp_step one by one
    __u64 capture_missed;
    __u64 drops[WP_DROP_COUNT];
    __u64 other_epoch;      // WP_EPOCH_PRESENT | that of a frame that was dropped for its epoch
    __u64 reports_paid_to;  // no count: at a host's slot, the node's record for wp_may_report
    __u64 marked;           // with ECN, by the queue of a link in memory
    __u64 queued_bytes;     // no count: what that link has taken and not sent yet
    __u64 received_bytes;   // only a forwarder counts these, and only while it is asked to
    __u64 detoured;         // sent round this link
    __u64 hellos[2];        // received, by their protocol; they count as nothing else
    __u64 dead;             // no count: wp_is_dead, filled in when the counters are read
};

enum { WP_CAPTURE_BYTES = 3584 };

struct wp_captured {
    __u64 nanoseconds;  // on the monotonic clock
    __u32 length;       // of the frame, which may exceed `bytes`
    __u32 slot;
    __u8 bytes[WP_CAPTURE_BYTES];
};
