// The commonest burst of all: frames from one device that only pass through its node, with a header
// of one word and a table that does nothing but send. With so few cases, a frame takes a third
// fewer instructions here than in the general burst, which gets all frames that do not fit.
#pragma once

#include <span>

#include "dataplane/network_state.h"
#include "dataplane/step/in_place.h"

namespace waypost {

inline constexpr std::uint32_t burst_size = 128;

// Buffers and Exit are as for Burst. `udp` says what the link in this slot is, and frames go on
// only over links of the same kind. Returns the number of frames that it has put in `others`,
// untouched.
template <typename Buffers, bool udp, typename Exit>
[[gnu::noinline]] std::size_t pass_through(const World& world, const NetworkState& state,
                                           const IntervalSearch& root, std::uint32_t slot,
                                           std::span<typename Buffers::Buffer* const> frames,
                                           typename Buffers::Buffer** others, const Exit exit) {
    using Buffer = typename Buffers::Buffer;
    constexpr std::uint32_t outer = udp ? WP_UDP_LENGTH : WP_ETHERNET_LENGTH;
    constexpr std::uint32_t front = outer + sizeof(wp_header);
    constexpr std::uint32_t flags = WP_LINK_USED | (udp ? WP_LINK_UDP : 0);
    const wp_link in = world.ends[slot].link;
    const TableHead head = state.heads[in.node];
    const std::uint64_t lowest_tag = head.tag + 1;

    alignas(64) std::uint32_t keys[burst_size];
    alignas(64) std::uint32_t actions[burst_size];
    std::uint8_t* starts[burst_size];
    Buffer* taken[burst_size];
    std::size_t count = 0;
    std::size_t left = 0;
    std::uint32_t longest = 0;
    for (Buffer* frame : frames) {
        std::uint8_t* start = Buffers::start(frame);
        const std::uint32_t length = Buffers::length(frame);
        auto* ethernet = reinterpret_cast<wp_ethernet*>(start);
        const auto* header = reinterpret_cast<const wp_header*>(start + outer);
        const auto fits = [&] {
            if constexpr (udp) {
                return length >= front && wp_is_plain_udp(ethernet, length, head.tag, &in) &&
                       header->words == 1 && wp_outer_of(ethernet)->source == in.peer_ip;
            }
            return length >= WP_MIN_FRAME && wp_tag_of(header) - lowest_tag < WP_MAX_HOPS &&
                   header->protocol != WP_PROTOCOL_TRACE &&
                   front + wp_swap16(header->payload_length) <= length;
        };
        if (std::uint32_t key = 0; fits() && (key = wp_swap32(header->destination)) < head.limit &&
                                   key != head.own) [[likely]] {
            longest = std::max(longest, length);
            keys[count] = key;
            starts[count] = start;
            taken[count++] = frame;
        } else {
            others[left++] = frame;
        }
    }
    if (count == 0) {
        return left;
    }
    root.find(keys, actions, count);

    const std::span<const LinkEnd> ends = world.ends;
    Tally* const tallies = world.tallies[state.parity];
    longest -= WP_ETHERNET_LENGTH;
    for (std::size_t index = 0; index < count; ++index) {
        const std::uint32_t action = actions[index];
        if (action >= ends.size() || (ends[action].link.flags & ~WP_LINK_LEARN) != flags ||
            longest > ends[action].link.mtu) [[unlikely]] {
            others[left++] = taken[index];
            continue;
        }
        const LinkEnd& end = ends[action];
        auto* ethernet = reinterpret_cast<wp_ethernet*>(starts[index]);
        auto* header = reinterpret_cast<wp_header*>(starts[index] + outer);
        if constexpr (udp) {
            wp_fill_udp(wp_outer_of(ethernet), &end.link, wp_swap16(header->flow),
                        sizeof *header + wp_swap16(header->payload_length));
        }
        wp_write_macs(ethernet, &end.link);
        wp_spend_hops(header, 1);
        exit(end, action, taken[index]);
        ++tallies[action].sent;
    }
    tallies[slot].received += frames.size() - left;
    return left;
}

}  // namespace waypost
