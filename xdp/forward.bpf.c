// The XDP programs: thin entry points around the shared forwarding step.
#include "xdp/platform.h"

#include "dataplane/step/in_place.h"
#include "dataplane/step/step.h"

// The slot that a frame in transit leaves on, or 0 if it needs the whole step.
WP_INLINE __u32 short_cut(struct xdp_md* packet, __u32 slot) {
    struct wp_ethernet* frame = (void*)wp_start(packet);
    const __u32 length = wp_length(packet);
    if ((__u8*)frame + WP_MIN_FRAME > wp_end(packet)) {
        return 0;
    }
    const struct wp_link* in = wp_link_at(0, slot);
    if (!in || in->flags != WP_LINK_USED) {
        return 0;
    }
    const struct wp_xdp_node* node = bpf_map_lookup_elem(&wp_nodes, &in->node);
    const __u32* words = wp_words(0, 0);
    if (!node || !words) {
        return 0;
    }
    const __u32 parity = wp_header_of(frame)->epoch & 1;
    const struct wp_short_cut* cut = &node->short_cuts[parity];
    // Or the compiler works the address out again for each field.
    WP_OPAQUE(cut);
    const __u32 destination = wp_swap32(wp_header_of(frame)->destination);
    const __u64 tag = cut->tag;
    if (tag == 0 || !wp_is_plain(frame, length, tag) || destination == cut->own ||
        destination > cut->last) {
        return 0;
    }
    // A bucket starts at an even word, which also shows the verifier that it ends in the arena.
    const __u64 place = wp_masked(cut->buckets + 2 * ((__u64)destination >> cut->shift)) & ~1ULL;
    const struct wp_bucket* bucket = (const void*)(words + place);
    __u64 beyond = (__u64)bucket->last_before - destination;
    WP_OPAQUE(beyond);
    __u32 action = bucket->slots >> (beyond >> 32 & 16) & 0xFFFF;
    if (action == WP_BUCKET_SEARCH) {
        action = wp_search(0, parity, cut->root,
                           cut->key_word ? wp_word_in(wp_header_of(frame), 1) : destination);
    }

    // Any action but `send` is a number beyond the last slot.
    const struct wp_link* out = wp_link_at(0, action);
    struct wp_counters* arrivals = wp_counters_at(0, slot);
    struct wp_counters* departures = wp_counters_at(0, action);
    if (!out || !arrivals || !departures || out->flags != WP_LINK_USED ||
        length > WP_ETHERNET_LENGTH + out->mtu) {
        return 0;
    }
    ++arrivals->received[parity];
    ++departures->sent[parity];
    wp_write_macs(frame, out);
    wp_spend_hops(wp_header_of(frame), 1);
    return action;
}

SEC("xdp")
int waypost_forward(struct xdp_md* packet) {
    __u32 slot = short_cut(packet, packet->ingress_ifindex);
    if (slot == 0) {
        slot = wp_step(0, packet, packet->ingress_ifindex);
    }
    if (slot == WP_PASSED) {
        return XDP_PASS;
    }
    return slot == WP_DROPPED ? XDP_DROP : bpf_redirect_map(&wp_devices, slot, XDP_DROP);
}
