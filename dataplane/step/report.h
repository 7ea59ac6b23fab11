// ICMP's reports, as a router sends them: that a packet is too big for the next link (RFC 1191 and
// RFC 8201), or that its time to live has run out. The dropped packet becomes its own report.
#pragma once

#include "dataplane/step/neighbors.h"
#include "dataplane/step/transmit.h"

enum {
    WP_ICMP = 1,
    WP_ICMP_LENGTH = 8,
    // A report quotes as much as fits into these, by RFC 1812 and RFC 4443.
    WP_LONGEST_IPV4_REPORT = 576,
    WP_LONGEST_IPV6_REPORT = 1280,
};

// The Internet checksum of some of a report's bytes and of `sum`, in the byte order of the wire.
WP_VERIFIED_ALONE __u32 wp_checksum_of(wp_packet* packet, __u32 offset, __u32 length, __u32 start) {
    __u64 sum = start;
    __u32 words[8];
    for (__u32 done = 0; done < WP_LONGEST_IPV6_REPORT && done < length; done += sizeof words) {
        __builtin_memset(words, 0, sizeof words);
        wp_load(packet, offset + done, words, wp_at_most(length - done, sizeof words));
        for (int index = 0; index < 8; ++index) {
            sum += words[index];
        }
    }
    return wp_complement(sum);
}

// Allows a burst of reports, and then one each millisecond, as Linux does. Times are nanoseconds.
WP_INLINE int wp_may_report(__u64 now, __u64* paid_to) {
    const __u64 interval = 1000000;
    const __u64 burst = 50;
    if (*paid_to >= now + burst * interval) {
        return 0;
    }
    *paid_to = (*paid_to > now ? *paid_to : now) + interval;
    return 1;
}

// No error is reported about an error, about a later fragment, or to no machine in particular.
WP_INLINE int wp_deserves_report(wp_packet* packet, const struct wp_frame* frame,
                                 const struct wp_four_bytes* ip, __u32 mtu) {
    __u8 type = 0;
    if (frame->header.protocol == WP_PROTOCOL_IPV6) {
        const __u32 first_query = 128;
        const __u32 source = wp_swap32(ip[2].all);
        return source >> 24 != 0xFF && source != 0 &&
               ((wp_swap32(ip[1].all) >> 8 & 0xFF) != WP_ICMPV6 ||
                wp_swap32(ip[10].all) >> 24 >= first_query);
    }
    const __u32 errors = 1 << 3 | 1 << 4 | 1 << 5 | 1 << 11 | 1 << 12;
    const __u32 fragment = wp_swap32(ip[1].all);
    const __u32 network = wp_swap32(ip[3].all) >> 24;
    // A sender that lets routers fragment its packets does not listen for an MTU.
    if ((fragment & 0x1FFF) != 0 || (mtu != 0 && !(fragment & 0x4000)) || network == 0 ||
        network == 127 || network >= 224) {
        return 0;
    }
    return (wp_swap32(ip[2].all) >> 16 & 0xFF) != WP_ICMP ||
           (wp_load(packet, frame->payload + 4 * (wp_swap32(ip[0].all) >> 24 & 0xF), &type, 1) ==
                0 &&
            type < 32 && !(errors >> type & 1));
}

// These two turn a packet's first words into its report's IP and ICMP headers, without checksums. A
// node reports from its host's address, but to that host itself from its router's.

WP_INLINE void wp_fill_ipv4_report(struct wp_four_bytes* ip, __u32 own, __u32 router, __u32 quoted,
                                   __u32 mtu) {
    const __u32 sender = ip[3].all;
    ip[3].all = own != sender ? own : router != 0 ? router : ip[4].all;
    ip[4].all = sender;
    ip[0].all = wp_swap32(0x45C00000 | (20 + WP_ICMP_LENGTH + quoted));
    ip[1].all = 0;
    ip[2].all = wp_swap32(255U << 24 | WP_ICMP << 16);
    ip[5].all = mtu != 0 ? wp_swap32(3 << 24 | 4 << 16) : wp_swap32(11 << 24);
    ip[6].all = wp_swap32(mtu);
}

WP_INLINE void wp_fill_ipv6_report(struct wp_four_bytes* ip, const __u32* words, __u32 directory,
                                   __u32 node, __u32 quoted, __u32 mtu) {
    const int to_own_host = wp_ipv6_host(ip + 2, words, directory) == node;
    for (__u32 word = 0; word < 4; ++word) {
        const __u32 own =
            WP_AT(words, directory + WP_DIRECTORY_IPV6 + word) + (word == 3 ? node : 0);
        const __u32 router = word == 0 ? 0xFE800000 : word == 3;
        ip[6 + word] = ip[2 + word];
        ip[2 + word].all = wp_swap32(to_own_host ? router : own);
    }
    ip[0].all = wp_swap32(6U << 28);
    ip[1].all = wp_swap32((WP_ICMP_LENGTH + quoted) << 16 | WP_ICMPV6 << 8 | 255);
    ip[10].all = mtu != 0 ? wp_swap32(2 << 24) : wp_swap32(3 << 24);
    ip[11].all = wp_swap32(mtu);
}

// Turns the frame into one that the node's host might have sent: "too big" with this MTU, or for 0
// "time exceeded". Returns 0 where the rules of ICMP forbid that, or it has been done too often.
WP_VERIFIED_ALONE __u32 wp_make_report(wp_world world, wp_packet* packet, struct wp_frame* frame,
                                       __u32 mtu) {
    struct wp_four_bytes ip[12] = {{0}};
    const struct wp_node* node = frame ? wp_node_at(world, frame->node) : 0;
    if (!frame || !node || !wp_carries_ip(&frame->header)) {
        return 0;
    }
    const __u32 length = wp_swap16(frame->header.payload_length);
    const struct wp_link* host = wp_link_at(world, node->host_slot);
    struct wp_counters* counters = wp_counters_at(world, node->host_slot);
    __u32 directory = 0;
    const __u32* words = wp_directory_at(world, frame->node, &directory);
    if (!host || !counters || !words || length <= mtu ||
        wp_load(packet, frame->payload, ip, wp_at_most(length, sizeof ip)) ||
        wp_ip_length(ip, frame->header.protocol) - 1 >= length ||
        !wp_deserves_report(packet, frame, ip, mtu) ||
        !wp_may_report(wp_now(world), &counters->reports_paid_to)) {
        return 0;
    }
    const int ipv4 = frame->header.protocol == WP_PROTOCOL_IPV4;
    const __u32 front = (ipv4 ? 20 : 40) + WP_ICMP_LENGTH;
    const __u32 room = (ipv4 ? WP_LONGEST_IPV4_REPORT : WP_LONGEST_IPV6_REPORT) - front;
    const __u32 quoted = length < room ? length : room;
    if (wp_move_start(packet, (int)frame->payload - (int)(WP_ETHERNET_LENGTH + front)) ||
        wp_resize(packet, WP_ETHERNET_LENGTH + front + quoted) ||
        wp_write_ethernet(packet, host, ipv4 ? WP_ETHERTYPE_IPV4 : WP_ETHERTYPE_IPV6)) {
        return 0;
    }
    __u16 checksum = 0;
    if (ipv4) {
        const __u32 own = wp_swap32(WP_AT(words, directory + WP_DIRECTORY_IPV4) + frame->node);
        wp_fill_ipv4_report(ip, own, host->own_ip, quoted, mtu);
        wp_store(packet, WP_ETHERNET_LENGTH, ip, 20 + WP_ICMP_LENGTH);
        checksum = wp_checksum_of(packet, WP_ETHERNET_LENGTH, 20, 0);
        wp_store(packet, WP_ETHERNET_LENGTH + 10, &checksum, sizeof checksum);
        checksum = wp_checksum_of(packet, WP_ETHERNET_LENGTH + 20, WP_ICMP_LENGTH + quoted, 0);
    } else {
        wp_fill_ipv6_report(ip, words, directory, frame->node, quoted, mtu);
        wp_store(packet, WP_ETHERNET_LENGTH, ip, sizeof ip);
        // The addresses of the pseudo-header lie right before the message.
        checksum = wp_checksum_of(packet, WP_ETHERNET_LENGTH + 8, 32 + WP_ICMP_LENGTH + quoted,
                                  wp_swap16(WP_ICMP_LENGTH + quoted + WP_ICMPV6));
    }
    wp_store(packet, WP_ETHERNET_LENGTH + front - 6, &checksum, sizeof checksum);
    return 1;
}

// The longest IP packet that this link takes behind the headers of a frame that was too big.
WP_INLINE __u32 wp_room_on(const struct wp_link* link, const struct wp_frame* frame) {
    const __u32 outer = (link->flags & WP_LINK_UDP) ? sizeof(struct wp_ip_udp) : 0;
    const __u32 headers = wp_header_length(frame->header.words) + 4 * (frame->too_big - 1);
    const __u32 taken = (link->flags & WP_LINK_HOST) ? 0 : outer + headers;
    return link->mtu > taken ? link->mtu - taken : 1;
}
