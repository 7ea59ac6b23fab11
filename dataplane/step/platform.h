// The forwarding step's view of user space. xdp/platform.h is its twin in the kernel.
#pragma once

#include <cstdint>
#include <cstring>
#include <span>

#include "dataplane/abi/state.h"

#define WP_VERIFIED_ALONE static inline
#define WP_OPAQUE(value) static_cast<void>(value)
#define WP_AT(words, index) ((words)[index])

namespace waypost {

inline constexpr std::uint32_t max_slots = 1 << 26;
inline constexpr std::uint32_t no_index = UINT32_MAX;

// One end of a link, as a user-space forwarder keeps it. It leads to another end in memory, to a
// device, or else to the node's TAP interface, if it has one.
struct alignas(64) LinkEnd {
    wp_link link{};
    std::uint32_t far_slot = 0;
    std::uint32_t device = no_index;
    std::uint32_t tap = no_index;
    std::uint32_t machine = no_index;  // where it really is, if it only stands in for that end
};

// A frame, and the buffer in which it may grow.
struct Packet {
    std::uint8_t* start;
    std::uint8_t* end;
    std::uint8_t* buffer_start;
    std::uint8_t* buffer_end;
};

// Is told of the rare events of the packet path.
class Observer {
public:
    virtual void heard(std::uint32_t slot, const std::uint8_t* mac) = 0;
    // Returns false if the frame could not be kept.
    virtual bool captured(std::uint32_t slot, const Packet& packet) = 0;

protected:
    ~Observer() = default;
};

// All that the step reads and writes, as one worker sees it: the forwarder's nodes with their
// tables and links, and this worker's counters.
struct World {
    const std::uint32_t* words[2];
    std::span<const LinkEnd> ends;  // by slot, as are the counters
    wp_counters* counters;
    std::span<const wp_node> nodes;  // by host number
    Observer* observer;
    std::uint64_t now = 0;  // in nanoseconds
    std::uint64_t random = 0x9E3779B97F4A7C15;
};

}  // namespace waypost

using wp_world = waypost::World&;
using wp_packet = waypost::Packet;

WP_INLINE const __u32* wp_words(wp_world world, __u32 parity) {
    return world.words[parity];
}

WP_INLINE const wp_link* wp_link_at(wp_world world, __u32 slot) {
    return slot < world.ends.size() ? &world.ends[slot].link : nullptr;
}

WP_INLINE const wp_node* wp_node_at(wp_world world, __u32 node) {
    return node < world.nodes.size() ? &world.nodes[node] : nullptr;
}

WP_INLINE wp_counters* wp_counters_at(wp_world world, __u32 slot) {
    return slot < world.ends.size() ? &world.counters[slot] : nullptr;
}

WP_INLINE __u64 wp_now(wp_world world) {
    return world.now;
}

WP_INLINE __u32 wp_random(wp_world world) {
    world.random = world.random * 6364136223846793005 + 1442695040888963407;
    return world.random >> 32;
}

WP_INLINE __u8* wp_start(const wp_packet* packet) {
    return packet->start;
}

WP_INLINE __u8* wp_end(const wp_packet* packet) {
    return packet->end;
}

WP_INLINE __u32 wp_length(const wp_packet* packet) {
    return packet->end - packet->start;
}

WP_INLINE long wp_load(wp_packet* packet, __u32 offset, void* bytes, __u64 length) {
    if (offset + length > wp_length(packet)) {
        return -1;
    }
    std::memcpy(bytes, packet->start + offset, length);
    return 0;
}

WP_INLINE long wp_store(wp_packet* packet, __u32 offset, const void* bytes, __u64 length) {
    if (offset + length > wp_length(packet)) {
        return -1;
    }
    std::memcpy(packet->start + offset, bytes, length);
    return 0;
}

// The longest header on a UDP link needs more headroom than an mbuf has; the frame then moves.
WP_INLINE long wp_move_start(wp_packet* packet, int distance) {
    const long lacking = -distance - (packet->start - packet->buffer_start);
    if (lacking > packet->buffer_end - packet->end) {
        return -1;
    }
    if (lacking > 0) {
        std::memmove(packet->start + lacking, packet->start, wp_length(packet));
        packet->start += lacking;
        packet->end += lacking;
    }
    packet->start += distance;
    return 0;
}

WP_INLINE long wp_resize(wp_packet* packet, __u32 length) {
    if (length > packet->buffer_end - packet->start) {
        return -1;
    }
    if (length > wp_length(packet)) {
        std::memset(packet->end, 0, length - wp_length(packet));
    }
    packet->end = packet->start + length;
    return 0;
}

WP_INLINE void wp_learn(wp_world world, __u32 slot, const __u8* mac) {
    world.observer->heard(slot, mac);
}

WP_INLINE void wp_capture(wp_world world, wp_packet* packet, __u32 slot) {
    if (!world.observer->captured(slot, *packet)) {
        ++world.counters[slot].capture_missed;
    }
}
