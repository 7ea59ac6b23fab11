// The way into the burst: the one look at a frame's bytes, which fills in its descriptor. Whatever
// is out of the ordinary is left untouched, for wp_step; the outcome is the same either way.
#pragma once

#include "dataplane/burst/routes.h"
#include "dataplane/step/neighbors.h"

namespace waypost {

// With the longest header added, a length still fits its field.
inline constexpr std::uint32_t longest_in_burst = 65000;

inline std::uint32_t key_of(const wp_header* header, const Family& family) {
    return family.key_word == 0 ? wp_swap32(header->destination) : wp_word_in(header, 1);
}

inline void aim(Descriptor& frame, const Family& family, const wp_header* header) {
    const std::uint32_t address = wp_swap32(header->destination) & family.address_mask;
    frame.key = SearchBlock::signed_key(key_of(header, family));
    frame.address = address;
}

// For a header that has passed wp_is_sound.
inline bool read_header(Descriptor& frame, const Family& family, const wp_header* header) {
    frame.hop_limit = wp_swap16(header->hop_limit);
    aim(frame, family, header);
    return wp_swap32(header->destination) < family.limit;
}

inline bool parse_plain(Descriptor& frame, const Family& family) {
    return frame.length - std::uint32_t{WP_MIN_FRAME} <= longest_in_burst - WP_MIN_FRAME &&
           wp_is_plain(frame.ethernet(), frame.length, family.tag) != 0 &&
           read_header(frame, family, frame.header());
}

// Whoever sent it. The caller moves the frame's start, if it knows the sender.
inline bool parse_udp(Descriptor& frame, const Family& family, const wp_link& link) {
    return frame.length - std::uint32_t{WP_MIN_UDP_FRAME} <= longest_in_burst - WP_MIN_UDP_FRAME &&
           wp_is_plain_udp(frame.ethernet(), frame.length, family.tag, &link) != 0 &&
           read_header(frame, family,
                       reinterpret_cast<wp_header*>(wp_outer_of(frame.ethernet()) + 1));
}

// Brings a frame's bytes up to date, as this plain link would carry it.
inline void write_front(const Descriptor& frame, const wp_link& link) {
    wp_write_macs(frame.ethernet(), &link);
    frame.ethernet()->type = wp_swap16(WP_ETHERTYPE);
    frame.header()->hop_limit = wp_swap16(frame.hop_limit);
}

// Empty if the frame carries none.
inline std::span<std::uint8_t> ip_packet_in(const Descriptor& frame) {
    wp_header* header = wp_inner_of(frame.header());
    return {reinterpret_cast<std::uint8_t*>(header) + wp_header_length(header->words),
            wp_carries_ip(header) != 0 ? wp_swap16(header->payload_length) : 0U};
}

struct Payload {
    std::uint32_t length;
    std::uint8_t protocol;
    std::uint16_t flow;
};

// Writes the EtherType and the header that an entry of the family's directory gives.
[[gnu::always_inline]] inline void write_header(Descriptor& frame, const Family& family,
                                                const std::uint32_t* entry, std::uint32_t source,
                                                Payload payload) {
    const std::uint32_t count = entry[0];
    const std::uint32_t destination = entry[1];
    const std::uint16_t hop_limit = family.hop_limit;
    wp_header* const header = frame.header();
    frame.hop_limit = hop_limit;
    frame.key = SearchBlock::signed_key(family.key_word < count ? entry[1 + family.key_word] : 0);
    frame.address = destination & family.address_mask;
    auto* eights = reinterpret_cast<wp_eight_bytes*>(&frame.ethernet()->type);
    eights[0].all = wp_swap64(family.tag + ((count - 1) << 16) + hop_limit);
    header->payload_length = wp_swap16(payload.length);
    header->protocol = payload.protocol;
    header->fault = 0;
    header->flow = wp_swap16(payload.flow);
    header->source = wp_swap32(source);
    header->destination = wp_swap32(destination);
    auto* words = reinterpret_cast<wp_four_bytes*>(header) + WP_FIXED_WORDS;
    for (std::uint32_t index = 1; index < count; ++index) {
        words[index].all = wp_swap32(entry[1 + index]);
    }
}

// For a frame of this protocol that is long enough to tell its ports.
template <wp_protocol protocol>
[[gnu::always_inline]] inline bool wrap_as(Descriptor& frame, const Family& family,
                                           std::uint32_t node) {
    const auto* ip = reinterpret_cast<const wp_four_bytes*>(frame.header());
    const std::uint32_t* const directory = family.directory;
    const wp_ip_facts facts = protocol == WP_PROTOCOL_IPV4 ? wp_read_ipv4(ip, directory, 0)
                                                           : wp_read_ipv6(ip, directory, 0);
    const std::uint32_t place = wp_entry_of(directory, 0, facts.host);
    const std::uint32_t* entry = directory + place;
    if (place == 0 || facts.length - 1 >= frame.length - std::uint32_t{WP_ETHERNET_LENGTH} ||
        entry[1] >= family.limit || wp_header_length(entry[0]) > frame.headroom()) [[unlikely]] {
        return false;
    }
    frame.move_start(-static_cast<int>(wp_header_length(entry[0])));
    write_header(frame, family, entry, node, {facts.length, protocol, wp_flow_of(facts)});
    return true;
}

// For a frame from the host of a node that has tables.
[[gnu::always_inline]] inline bool wrap(Descriptor& frame, const Family& family,
                                        std::uint32_t node) {
    // To the end of the ports of TCP or UDP.
    constexpr std::uint32_t least_ipv4 = WP_ETHERNET_LENGTH + 24;
    constexpr std::uint32_t least_ipv6 = WP_ETHERNET_LENGTH + 4 * WP_IP_WORDS;
    if (frame.length - least_ipv4 > longest_in_burst - least_ipv4) [[unlikely]] {
        return false;
    }
    if (frame.ethernet()->type == wp_swap16(WP_ETHERTYPE_IPV4)) [[likely]] {
        return wrap_as<WP_PROTOCOL_IPV4>(frame, family, node);
    }
    return frame.ethernet()->type == wp_swap16(WP_ETHERTYPE_IPV6) && frame.length >= least_ipv6 &&
           wp_is_discovery(reinterpret_cast<const wp_four_bytes*>(frame.header())) == 0 &&
           wrap_as<WP_PROTOCOL_IPV6>(frame, family, node);
}

// The reverse, for the host of this link. It leaves a frame alone unless that holds a sound IP
// packet, which fits the link.
[[gnu::always_inline]] inline bool unwrap(Descriptor& frame, const wp_link& link) {
    const wp_header* header = frame.header();
    const std::uint32_t payload = wp_swap16(header->payload_length);
    const std::uint32_t front = wp_header_length(header->words);
    const auto* ip =
        reinterpret_cast<const wp_four_bytes*>(frame.start + WP_ETHERNET_LENGTH + front);
    const bool ipv4 = header->protocol == WP_PROTOCOL_IPV4;
    if ((!ipv4 && header->protocol != WP_PROTOCOL_IPV6) || payload > link.mtu || payload < 8 ||
        wp_ip_length(ip, header->protocol) - 1 >= payload) [[unlikely]] {
        return false;
    }
    frame.move_start(static_cast<int>(front));
    frame.length = WP_ETHERNET_LENGTH + payload;
    wp_write_macs(frame.ethernet(), &link);
    frame.ethernet()->type = wp_swap16(ipv4 ? WP_ETHERTYPE_IPV4 : WP_ETHERTYPE_IPV6);
    return true;
}

}  // namespace waypost
