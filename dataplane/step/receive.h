// Takes a frame off a link: decides whose it is, and copies its header out.
#pragma once

#include "dataplane/step/neighbors.h"

enum { WP_FOREIGN = WP_DROP_COUNT };  // beside the reasons to drop: not our protocol

WP_VERIFIED_ALONE __u32 wp_read_header(wp_packet* packet, struct wp_frame* frame, __u32 offset,
                                       __u32 available) {
    if (!frame || available < sizeof(struct wp_header) ||
        wp_load(packet, offset, frame->raw, sizeof(struct wp_header))) {
        return WP_DROP_SHORT;
    }
    const __u32 fault = wp_header_fault(&frame->header, available);
    if (fault) {
        return fault;
    }
    const __u64 length = wp_bounded_length(frame);
    if (length > sizeof(struct wp_header)) {
        wp_load(packet, offset, frame->raw, length);
    }
    frame->payload = offset + length;
    return WP_NO_DROP;
}

// The slot on this device whose peer has the address, or 0.
WP_VERIFIED_ALONE __u32 wp_slot_of_peer(wp_world world, __u32 slot, __u32 peer_ip) {
    for (int turn = 0; turn < WP_MAX_SHARING && slot != 0; ++turn) {
        const struct wp_link* link = wp_link_at(world, slot);
        if (!link) {
            break;
        }
        if (link->peer_ip == peer_ip) {
            return slot;
        }
        slot = link->next;
    }
    return 0;
}

WP_INLINE __u32 wp_receive_udp(wp_world world, wp_packet* packet, struct wp_frame* frame,
                               const struct wp_link* link) {
    struct wp_ip_udp outer = {0};
    if (wp_load(packet, WP_ETHERNET_LENGTH, &outer, sizeof outer) ||
        !wp_is_for_link(&outer, link)) {
        return WP_FOREIGN;
    }
    const __u32 slot = wp_slot_of_peer(world, frame->in_slot, outer.source);
    if (slot == 0) {
        return WP_DROP_WRONG_PEER;
    }
    frame->in_slot = slot;
    const __u32 inside = (__u32)wp_swap16(outer.udp_length) - 8;
    if (inside > wp_length(packet) - WP_UDP_LENGTH) {
        return WP_DROP_LENGTH;
    }
    return wp_read_header(packet, frame, WP_UDP_LENGTH, inside);
}

WP_INLINE __u32 wp_receive(wp_world world, wp_packet* packet, struct wp_frame* frame,
                           const struct wp_link* link, const struct wp_ethernet* ethernet) {
    const __u32 ethertype = wp_swap16(ethernet->type);
    if (link->flags & WP_LINK_UDP) {
        return ethertype == WP_ETHERTYPE_IPV4 ? wp_receive_udp(world, packet, frame, link)
                                              : (__u32)WP_FOREIGN;
    }
    if (ethertype == WP_ETHERTYPE) {
        return wp_read_header(packet, frame, WP_ETHERNET_LENGTH,
                              wp_length(packet) - WP_ETHERNET_LENGTH);
    }
    if (!(link->flags & WP_LINK_HOST) ||
        (ethertype != WP_ETHERTYPE_IPV4 && ethertype != WP_ETHERTYPE_IPV6)) {
        return WP_FOREIGN;
    }
    const int from_afar = wp_is_edge_device(link);
    if (from_afar && ethertype == WP_ETHERTYPE_IPV6 && wp_holds_discovery(packet)) {
        return WP_FOREIGN;
    }
    const __u32 fault = wp_wrap(
        world, packet, frame, ethertype == WP_ETHERTYPE_IPV4 ? WP_PROTOCOL_IPV4 : WP_PROTOCOL_IPV6);
    // An ordinary machine sends some broadcasts and multicasts, which are no loss.
    return from_afar && fault == WP_DROP_UNKNOWN_HOST && (ethernet->macs[0] & 1) ? (__u32)WP_FOREIGN
                                                                                 : fault;
}
