// The frames of the forwarder's own generators.
#pragma once

#include "dataplane/burst/engine.h"
#include "dataplane/burst/parse.h"
#include "dataplane/tester/traffic.h"

namespace waypost {

// Stands for a directory, and for an entry of one.
inline constexpr std::uint32_t no_hosts[WP_DIRECTORY_ENTRIES] = {};

// For frames of this family, at least as long as that.
inline Buffers::Dealer dealer_for(Engine& engine, const Family& family, std::uint32_t length) {
    // Headers of other kinds change their length on the way.
    return {engine.buffers(), length,
            engine.delays_frames() && wp_is_memoryless(family.kind()) != 0};
}

// Makes a frame for this entry of the family's directory as the sender's edge would, or else counts
// it as lost. Nothing reads a payload behind the stamp, and so nothing writes one.
[[gnu::always_inline]] inline bool make_frame(Engine& engine, Buffers::Dealer& dealer,
                                              const Family& family, const std::uint32_t* entry,
                                              const Flow& flow, const Stamp& stamp,
                                              Descriptor& frame) {
    const std::uint32_t front = WP_ETHERNET_LENGTH + wp_header_length(*entry);
    const auto length = std::max<std::uint32_t>(flow.length, front + sizeof(Stamp));
    if (*entry == 0 || !dealer.take(length, frame)) [[unlikely]] {
        engine.count_as_lost(flow.slot, *entry != 0 ? WP_DROP_QUEUE_FULL : WP_DROP_UNKNOWN_HOST, 1);
        return false;
    }
    frame.slot = flow.slot;
    frame.place = entry[1] < family.limit ? place_of(flow.from) : for_step;
    auto* const payload = reinterpret_cast<Stamp*>(frame.start + front);
    write_header(frame, family, entry, flow.from, {length - front, WP_PROTOCOL_DATA, flow.hash});
    *payload = stamp;
    return true;
}

inline const Stamp& stamp_behind(const wp_header* first) {
    const wp_header* header = wp_inner_of(first);
    return *reinterpret_cast<const Stamp*>(reinterpret_cast<const std::uint8_t*>(header) +
                                           wp_header_length(header->words));
}

}  // namespace waypost
