// What a hop needs to know of a frame. A frame is parsed once, where it enters the forwarder, and
// from there on only its descriptor moves. Meanwhile the frame's own hop limit and all that
// precedes its header are out of date; the rest of its bytes are always right.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>

#include "dataplane/step/in_place.h"

namespace waypost {

// The most frames that take a hop together, and the most that a device hands over at once.
inline constexpr std::uint32_t burst_size = 512;
inline constexpr std::uint32_t device_burst_size = 128;

// Where a frame waits: at a node, or else at a place of its own for those that the burst cannot
// serve, from which it takes the step.
using Place = std::uint32_t;
inline constexpr Place for_step = 0;

constexpr Place place_of(std::uint32_t node) {
    return node + 1;
}

constexpr std::uint32_t node_at(Place place) {
    return place - 1;
}

// Who made a frame. A caller gets its frames back.
enum class Origin : std::uint8_t { outside, generator, caller };

// Whose buffer holds a frame: a device's, by its number in the burst, or one of the engine's own.
// It is an enumeration because a store to a plain byte would make the compiler read all anew.
enum class Holder : std::uint8_t {};

constexpr Holder own_holder(Origin origin, std::uint32_t size_class) {
    return Holder(device_burst_size + 16 * size_class + 4 * static_cast<std::uint32_t>(origin));
}

constexpr bool is_loan(Holder holder) {
    return static_cast<std::uint32_t>(holder) < device_burst_size;
}

// For the engine's own buffers.
constexpr std::uint32_t size_class_of(Holder holder) {
    return static_cast<std::uint32_t>(holder) / 16 % 8;
}

constexpr bool is_from(Origin origin, Holder holder) {
    return (static_cast<std::uint32_t>(holder) & ~(16U * 7)) ==
           static_cast<std::uint32_t>(own_holder(origin, 0));
}

struct alignas(32) Descriptor {
    // Of the frame as a plain Ethernet link would carry it, even if it came in UDP.
    std::uint8_t* start;
    std::int32_t key;       // for a node's first table, as SearchBlock::signed_key
    std::uint32_t address;  // the destination, where nodes compare that with their own, or else 0
    Place place;
    std::uint32_t slot;  // that it came in on, or leaves the forwarder on
    std::uint16_t hop_limit;
    std::uint16_t length;
    std::uint16_t weight;  // the frames that it stands for; see hosts/offload.h
    Holder holder;
    std::uint8_t half_headroom;  // a start only ever moves by an even distance

    wp_ethernet* ethernet() const { return reinterpret_cast<wp_ethernet*>(start); }
    wp_header* header() const { return wp_header_of(ethernet()); }
    std::span<std::uint8_t> bytes() const { return {start, length}; }
    std::uint32_t headroom() const { return 2 * half_headroom; }

    // In one comparison.
    bool is_single_and_own() const {
        struct End {
            std::uint16_t weight;
            std::uint8_t holder;
            std::uint8_t half_headroom;
        };
        std::uint32_t end = 0;
        std::memcpy(&end, reinterpret_cast<const char*>(this) + sizeof *this - sizeof end,
                    sizeof end);
        return (end & std::bit_cast<std::uint32_t>(End{UINT16_MAX, device_burst_size, 0})) ==
               std::bit_cast<std::uint32_t>(End{1, device_burst_size, 0});
    }

    void move_start(int distance) {
        start += distance;
        length -= distance;
        half_headroom += distance >> 1;
    }
};
static_assert(sizeof(Descriptor) == 32);

// The size of a measurement's frame includes an Ethernet checksum, which is not in memory.
inline std::uint32_t checksum_bytes_of(const Descriptor& frame) {
    return is_from(Origin::generator, frame.holder) ? 4 : 0;
}

// The same with fewer instructions, for a frame that is not on loan.
inline std::uint32_t checksum_bytes_of_own(const Descriptor& frame) {
    static_assert(own_holder(Origin::generator, 0) == Holder(device_burst_size + 4));
    return static_cast<std::uint32_t>(frame.holder) & 4;
}

}  // namespace waypost
