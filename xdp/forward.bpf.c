// The XDP program: a fast path for frames in transit, and the shared forwarding step for the rest.
#include "xdp/platform.h"

#include "dataplane/step/in_place.h"
#include "dataplane/step/step.h"

// The slot that a frame in transit leaves on, or 0 if it needs the whole step. `flags` is a
// constant that says what the frame's two links are: both Ethernet, or both UDP.
WP_INLINE __u32 fast_path(struct xdp_md* packet, const struct wp_link* in, __u32 slot,
                          const __u32 flags) {
    const int udp = (flags & WP_LINK_UDP) != 0;
    struct wp_ethernet* frame = (void*)wp_start(packet);
    const __u32 length = wp_length(packet);
    if ((__u8*)frame + (udp ? WP_MIN_UDP_FRAME + 4 : WP_MIN_FRAME) > wp_end(packet)) {
        return 0;
    }
    const struct wp_xdp_node* node = bpf_map_lookup_elem(&wp_nodes, &in->node);
    const __u32* words = wp_words(0, 0);
    if (!node || !words) {
        return 0;
    }
    struct wp_header* header = udp ? (void*)(wp_outer_of(frame) + 1) : wp_header_of(frame);
    const __u32 parity = header->epoch & 1;
    const struct wp_fast_path* fast = &node->fast_paths[parity];
    // Or the compiler works the address out again for each field.
    WP_OPAQUE(fast);
    const __u32 destination = wp_swap32(header->destination);
    const __u64 tag = fast->tag;
    if (tag == 0 ||
        !(udp ? wp_is_plain_udp(frame, length, tag, in) : wp_is_plain(frame, length, tag)) ||
        destination == fast->own || destination > fast->last) {
        return 0;
    }
    if (udp && (wp_outer_of(frame)->source != in->peer_ip || in->flags != flags)) {
        slot = wp_slot_of_peer(0, slot, wp_outer_of(frame)->source);
        in = wp_link_at(0, slot);
        if (!in || in->flags != flags) {
            return 0;
        }
    }
    // A bucket starts at an even word, which also shows the verifier that it ends in the arena.
    const __u64 place = wp_masked(fast->buckets + 2 * ((__u64)destination >> fast->shift)) & ~1ULL;
    const struct wp_bucket* bucket = (const void*)(words + place);
    __u64 beyond = (__u64)bucket->last_before - destination;
    WP_OPAQUE(beyond);
    __u32 action = bucket->slots >> (beyond >> 32 & 16) & 0xFFFF;
    if (action == WP_BUCKET_SEARCH) {
        action =
            wp_search(0, parity, fast->root, fast->key_word ? wp_word_in(header, 1) : destination);
    }

    // Any action but `send` is a number beyond the last slot.
    const struct wp_link* out = wp_link_at(0, action);
    struct wp_counters* arrivals = wp_counters_at(0, slot);
    struct wp_counters* departures = wp_counters_at(0, action);
    if (!out || !arrivals || !departures || (out->flags & ~WP_LINK_LEARN) != flags ||
        length > WP_ETHERNET_LENGTH + out->mtu) {
        return 0;
    }
    ++arrivals->received[parity];
    ++departures->sent[parity];
    if (udp) {
        wp_fill_udp(wp_outer_of(frame), out, wp_swap16(header->flow),
                    wp_header_length(header->words) + wp_swap16(header->payload_length));
    }
    wp_write_macs(frame, out);
    wp_spend_hops(header, 1);
    return action;
}

SEC("xdp")
int waypost_forward(struct xdp_md* packet) {
    const __u32 arrival = packet->ingress_ifindex;
    const struct wp_link* in = wp_link_at(0, arrival);
    if (!in) {
        return XDP_PASS;
    }
    __u32 slot = 0;
    if (__builtin_expect(in->flags == WP_LINK_USED, 1)) {
        slot = fast_path(packet, in, arrival, WP_LINK_USED);
    } else if (in->flags & WP_LINK_UDP) {
        slot = fast_path(packet, in, arrival, WP_LINK_USED | WP_LINK_UDP);
    }
    if (__builtin_expect(slot == 0, 0)) {
        slot = wp_step(0, packet, arrival);
        if (slot == WP_PASSED || slot == WP_DROPPED) {
            return slot == WP_PASSED ? XDP_PASS : XDP_DROP;
        }
    }
    return bpf_redirect_map(&wp_devices, slot, XDP_DROP);
}
