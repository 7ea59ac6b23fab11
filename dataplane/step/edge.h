// The edge: gives an IP packet from the node's own host a header, by the directory.
#pragma once

#include "dataplane/step/rewrite.h"

enum { WP_NO_HOST = 0x7FFFFFFF };

struct wp_ip_facts {
    __u32 host;  // the destination
    __u32 length;
    __u32 flow;
};

WP_INLINE __u32 wp_mix(__u32 hash, __u32 word) {
    hash = (hash ^ word) * 2654435761U;
    return hash ^ hash >> 15;
}

WP_INLINE int wp_has_ports(__u32 protocol) {
    return protocol == 6 || protocol == 17;
}

// The packet's first words hold its addresses and, for TCP and UDP, its ports.
WP_INLINE struct wp_ip_facts wp_read_ipv4(const __u32* ip) {
    const __u32 protocol = wp_swap32(ip[2]) >> 16 & 0xFF;
    const int whole = (wp_swap32(ip[1]) & 0x3FFF) == 0 && wp_swap32(ip[0]) >> 24 == 0x45;
    const __u32 ports = whole && wp_has_ports(protocol) ? ip[5] : 0;
    const struct wp_ip_facts facts = {wp_swap32(ip[4]) - WP_IPV4_BASE, wp_swap32(ip[0]) & 0xFFFF,
                                      wp_mix(wp_mix(wp_mix(protocol, ip[3]), ip[4]), ports)};
    return facts;
}

WP_INLINE struct wp_ip_facts wp_read_ipv6(const __u32* ip) {
    const __u32 protocol = wp_swap32(ip[1]) >> 8 & 0xFF;
    const int ours = ip[6] == wp_swap32(WP_IPV6_PREFIX) && (ip[7] | ip[8]) == 0;
    const __u32 ports = wp_has_ports(protocol) ? ip[10] : 0;
    const struct wp_ip_facts facts = {ours ? wp_swap32(ip[9]) - 1 : (__u32)WP_NO_HOST,
                                      40 + (wp_swap32(ip[1]) >> 16),
                                      wp_mix(wp_mix(wp_mix(protocol, ip[5]), ip[9]), ports)};
    return facts;
}

WP_APART __u32 wp_wrap(wp_world world, wp_packet* packet, struct wp_frame* frame, __u32 protocol) {
    __u32 ip[11] = {0};
    const __u32 available = wp_length(packet) - WP_ETHERNET_LENGTH;
    if (!frame || available < 20 ||
        wp_load(packet, WP_ETHERNET_LENGTH, ip, wp_at_most(available, sizeof ip))) {
        return WP_DROP_SHORT;
    }
    const struct wp_ip_facts facts =
        protocol == WP_PROTOCOL_IPV4 ? wp_read_ipv4(ip) : wp_read_ipv6(ip);
    if (facts.length > available) {
        return WP_DROP_LENGTH;
    }
    const struct wp_node* node = wp_node_at(world, frame->node);
    if (!node) {
        return WP_DROP_EPOCH;
    }
    const __u32 epoch = *(const volatile __u32*)&node->edge_epoch & 0xFF;
    const __u32* words = wp_words(world, epoch & 1);
    const struct wp_tables* tables = &node->tables[epoch & 1];
    if (!words || tables->epoch != (WP_EPOCH_PRESENT | epoch)) {
        return WP_DROP_EPOCH;
    }
    const __u32 directory = tables->directory;
    if (facts.host >= WP_AT(words, directory + WP_DIRECTORY_HOSTS)) {
        return WP_DROP_UNKNOWN_HOST;
    }
    const __u32 entry = directory + WP_DIRECTORY_ENTRIES +
                        facts.host * WP_AT(words, directory + WP_DIRECTORY_STRIDE);
    const __u32 count = WP_AT(words, entry);
    if (count == 0) {
        return WP_DROP_UNKNOWN_HOST;
    }
    frame->header.version = WP_VERSION;
    frame->header.kind = WP_AT(words, tables->image + WP_IMAGE_KIND);
    frame->header.epoch = epoch;
    frame->header.words = count;
    frame->header.hop_limit = wp_swap16(WP_AT(words, directory + WP_DIRECTORY_HOP_LIMIT));
    frame->header.payload_length = wp_swap16(facts.length);
    frame->header.protocol = protocol;
    frame->header.flow = wp_swap16(facts.flow ^ facts.flow >> 16);
    frame->header.source = wp_swap32(frame->node);
    frame->payload = WP_ETHERNET_LENGTH;
    wp_fill_words(world, frame, entry + 1, 0, count);
    return WP_NO_DROP;
}
