// The XDP programs: thin entry points around the shared forwarding step.
#include "xdp/platform.h"

#include "dataplane/step/step.h"

// The slot that a frame in transit leaves on, or 0 if it needs the whole step.
WP_INLINE __u32 short_cut(struct xdp_md* packet, __u32 slot) {
    struct wp_plain_frame* frame = (void*)wp_start(packet);
    const __u32 length = wp_length(packet);
    if ((__u8*)frame + WP_MIN_FRAME > wp_end(packet) || !wp_is_plain(frame, length)) {
        return 0;
    }
    const struct wp_link* in = wp_link_at(0, slot);
    if (!in || in->flags != WP_LINK_USED) {
        return 0;
    }
    const struct wp_node* node = wp_node_at(0, in->node);
    const __u32* words = wp_words(0, 0);
    const __u32 epoch = frame->header.epoch;
    const __u32 parity = epoch & 1;
    if (!node || !words || node->tables[parity].epoch != (WP_EPOCH_PRESENT | epoch)) {
        return 0;
    }
    const __u32 image = node->tables[parity].image;
    const __u32 destination = wp_swap32(frame->header.destination);
    if (frame->header.kind != WP_AT(words, image + WP_IMAGE_KIND) ||
        destination == WP_AT(words, image + WP_IMAGE_OWN) ||
        destination > WP_AT(words, image + WP_IMAGE_LAST)) {
        return 0;
    }
    __u32 key = destination;
    if (WP_AT(words, image + WP_IMAGE_KEY_WORD)) {
        key = frame->header.words > 1 ? wp_swap32(frame->second_word) : 0;
    }
    const __u32 action = wp_search(0, parity, image + WP_IMAGE_ROOT, key);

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
    wp_pass_on(frame, out);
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
