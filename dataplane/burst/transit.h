// The one special loop: frames that come from a device and leave on another of the same kind, with
// one search between. Their descriptors would be made only to be written back at once, so this
// works on the device's own buffers. In `./run bench dpdk interval`, a node is a fifth slower
// without it.
#pragma once

#include "dataplane/burst/engine.h"
#include "dataplane/burst/parse.h"

namespace waypost {

// A device's burst is taken in groups, whose frames stay in the first cache from reading to
// writing.
inline constexpr std::size_t group_size = 32;

// A bit for each word of a group, which says whether it is the wanted one.
inline std::uint64_t places_of(std::uint32_t wanted, const std::uint32_t* words) {
    std::uint64_t places = 0;
#ifdef __x86_64__
    const auto four = [&](std::size_t first) {
        return _mm_cmpeq_epi32(_mm_loadu_si128(reinterpret_cast<const __m128i*>(words + first)),
                               _mm_set1_epi32(static_cast<int>(wanted)));
    };
#pragma GCC unroll 4
    for (std::size_t first = 0; first < group_size; first += 16) {
        const __m128i bytes = _mm_packs_epi16(_mm_packs_epi32(four(first), four(first + 4)),
                                              _mm_packs_epi32(four(first + 8), four(first + 12)));
        places |= static_cast<std::uint64_t>(_mm_movemask_epi8(bytes)) << first;
    }
#else
    for (std::size_t place = 0; place < group_size; ++place) {
        places |= std::uint64_t{words[place] == wanted} << place;
    }
#endif
    return places;
}

template <bool udp>
wp_header* header_behind(wp_ethernet* frame) {
    return udp ? reinterpret_cast<wp_header*>(wp_outer_of(frame) + 1) : wp_header_of(frame);
}

// Readies those frames of a group that `places` picks for this link, and returns the end of
// `leaving`.
template <bool udp, typename Buffer>
Buffer** ready_for(const wp_link out, std::uint64_t places, Buffer* const* frames,
                   std::uint8_t* const* starts, Buffer** leaving) {
    for (; places != 0; places &= places - 1) {
        const std::size_t index = __builtin_ctzll(places);
        *leaving++ = frames[index];
        auto* ethernet = reinterpret_cast<wp_ethernet*>(starts[index]);
        wp_header* header = header_behind<udp>(ethernet);
        const std::uint32_t flow = wp_swap16(header->flow);
        const std::uint32_t inside =
            wp_header_length(header->words) + wp_swap16(header->payload_length);
        wp_spend_hops(header, 1);
        wp_write_macs(ethernet, &out);
        if constexpr (udp) {
            wp_fill_udp(wp_outer_of(ethernet), &out, flow, inside);
        }
    }
    return leaving;
}

template <bool udp, typename Buffer, typename Bytes, typename Send>
std::size_t Engine::pass_groups(std::uint32_t slot, const IntervalSearch& search,
                                std::span<Buffer*> frames, Bytes bytes_in, Send send) {
    constexpr std::uint32_t flags = WP_LINK_USED | (udp ? WP_LINK_UDP : 0);
    const wp_link in = ends_[slot].link;
    const Place place = place_of(in.node);
    const Family family = routes_->family_at(place);
    const std::uint32_t own = Routes::block_at(routes_->words(), place * routes_->stride()).own;
    const auto last = static_cast<std::uint32_t>(family.limit - 1);
    std::uint8_t* starts[group_size];
    std::uint32_t lengths[group_size];
    alignas(64) std::uint32_t destinations[group_size] = {};
    for (std::size_t first = 0; first < frames.size(); first += group_size) {
        const auto group = frames.subspan(first, std::min(frames.size() - first, group_size));
        std::uint32_t longest = 0;
        // A short loop has many loads under way at once.
        for (std::size_t index = 0; index < group.size(); ++index) {
            const std::span<std::uint8_t> bytes = bytes_in(group[index]);
            starts[index] = bytes.data();
            lengths[index] = bytes.size();
            __builtin_prefetch(bytes.data());
            longest = std::max(longest, lengths[index]);
            asm("" : "+r"(longest));  // or the compiler keeps it in a vector, in memory
        }
        std::size_t count = 0;
        for (; count < group.size(); ++count) {
            const std::uint32_t length = lengths[count];
            auto* frame = reinterpret_cast<wp_ethernet*>(starts[count]);
            if (!(udp ? length >= WP_MIN_UDP_FRAME &&
                            wp_is_plain_udp(frame, length, family.tag, &in) != 0 &&
                            wp_outer_of(frame)->source == in.peer_ip
                      : length >= WP_MIN_FRAME && wp_is_plain(frame, length, family.tag) != 0))
                [[unlikely]] {
                break;
            }
            destinations[count] = wp_swap32(header_behind<udp>(frame)->destination);
        }
        alignas(64) std::uint32_t found[group_size];
        if (family.key_word == 0) [[likely]] {
            search.find(destinations, found, group_size);
        } else {
            alignas(64) std::uint32_t keys[group_size] = {};
            for (std::size_t index = 0; index < count; ++index) {
                keys[index] = key_of(
                    header_behind<udp>(reinterpret_cast<wp_ethernet*>(starts[index])), family);
            }
            search.find(keys, found, group_size);
        }
        // No link has slot 0, which here stands for all that needs more than to be sent.
        alignas(64) std::uint32_t actions[group_size];
        for (std::size_t index = 0; index < group_size; ++index) {
            const bool passes = ((destinations[index] & family.address_mask) != own) &
                                (destinations[index] <= last) & (found[index] < Routes::first_verb);
            actions[index] = found[index] & -static_cast<std::uint32_t>(passes);
        }

        // Exit by exit, so that a link is looked at and counted once for all its frames.
        std::uint64_t open = (1ULL << std::countr_zero(places_of(0, actions) | 1ULL << count)) - 1;
        std::uint64_t left = ((1ULL << group.size()) - 1) & ~open;
        while (open != 0) {
            const std::uint32_t action = actions[std::countr_zero(open)];
            const std::uint64_t places = places_of(action, actions) & open;
            open &= ~places;
            const LinkEnd& end = ends_[action];
            if ((end.link.flags & ~WP_LINK_LEARN) != flags || end.device == no_index ||
                longest > WP_ETHERNET_LENGTH + end.link.mtu) [[unlikely]] {
                left |= places;
                continue;
            }
            Buffer* room[group_size];
            const std::span leaving(room,
                                    ready_for<udp>(end.link, places, group.data(), starts, room));
            counters_[action].sent[state_->parity] += leaving.size();
            send(action, end.device, leaving);
        }
        // Later groups might overtake these frames.
        if (left != 0) [[unlikely]] {
            auto kept = frames.begin();
            for (; left != 0; left &= left - 1) {
                *kept++ = group[std::countr_zero(left)];
            }
            for (Buffer* later : frames.subspan(first + group.size())) {
                *kept++ = later;
            }
            return kept - frames.begin();
        }
    }
    return 0;
}

template <typename Buffer, typename Bytes, typename Send>
std::size_t Engine::pass_through(std::uint32_t slot, std::span<Buffer*> frames, Bytes bytes_in,
                                 Send send) {
    const wp_link& link = ends_[slot].link;
    const IntervalSearch* search = routes_->search_at(place_of(link.node));
    if ((link.flags & ~WP_LINK_UDP) != WP_LINK_USED || search == nullptr) {
        return frames.size();
    }
    const bool udp = link.flags != WP_LINK_USED;
    const std::size_t left = with_search(routes_->simd(), [=, this](auto /*search*/) {
        return udp ? pass_groups<true>(slot, *search, frames, bytes_in, send)
                   : pass_groups<false>(slot, *search, frames, bytes_in, send);
    });
    counters_[slot].received[state_->parity] += frames.size() - left;
    return left;
}

}  // namespace waypost
