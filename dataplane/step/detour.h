// Takes a frame round a dead link, under an outer header. Functions here return a reason to drop
// the frame, or WP_NO_DROP. The verifier has no levels of calls to spare for the tables, so
// wp_forward asks those between two of these.
#pragma once

#include "dataplane/step/receive.h"
#include "dataplane/step/turns.h"

// Takes up the header behind that of a detour. The packet keeps both.
WP_VERIFIED_ALONE __u32 wp_shed_detour(wp_packet* packet, struct wp_frame* frame) {
    struct wp_header inner = {0};
    if (!frame || wp_load(packet, frame->payload, &inner, sizeof inner) ||
        !wp_is_detour_of(&frame->header, &inner)) {
        return WP_DROP_BAD_DETOUR;
    }
    return wp_read_header(packet, frame, frame->payload, wp_swap16(frame->header.payload_length));
}

// Finds where a detour goes on. At its end, the frame has instead come in over the dead link.
WP_VERIFIED_ALONE __u32 wp_take_turn(wp_world world, wp_packet* packet, struct wp_frame* frame) {
    if (!frame) {
        return WP_DROP_BAD_DETOUR;
    }
    const struct wp_node* node = wp_node_at(world, frame->node);
    const __u32 parity = frame->header.epoch & 1;
    const __u32* words = wp_words(world, parity);
    if (!node || !words ||
        node->tables[parity].epoch != (__u32)(WP_EPOCH_PRESENT | frame->header.epoch)) {
        return WP_DROP_EPOCH;
    }
    const __u32 image = node->tables[parity].image;
    if (WP_AT(words, image + WP_IMAGE_FORMAT) != WP_IMAGE_PROTECTED) {
        return WP_DROP_KIND;
    }
    const __u32 ports = image + WP_AT(words, image + WP_IMAGE_PORTS);
    __u32 slot = 0;
    if (wp_takes_turn(words, ports, frame->header.hop_limit)) {
        const __u32 first = wp_swap32(frame->header.destination);
        const __u32 word = wp_word_of_turn(first);
        const __u32 turn =
            wp_turn_in(first, wp_header_word(frame, word), wp_header_word(frame, word + 1));
        const __u32 next = wp_swap32(first + 1);
        wp_store(packet, frame->payload - 4 * frame->header.words, &next, sizeof next);
        frame->may_leave = turn & 1;
        slot = wp_slot_of_turn(words, ports, turn);
    } else {
        slot = wp_other_slot(words, ports, frame->in_slot);
    }
    const struct wp_link* link = wp_link_at(world, slot);
    if (slot == 0 || frame->in_slot == node->host_slot || !link) {
        return WP_DROP_BAD_DETOUR;
    }
    if (frame->header.hop_limit == 0) {
        frame->in_slot = slot;
    } else {
        frame->onward = slot;
    }
    return WP_NO_DROP;
}

// For a frame of kind detour. Its own header is then the one in hand.
WP_INLINE __u32 wp_open_detour(wp_world world, wp_packet* packet, struct wp_frame* frame) {
    const __u32 in_slot = frame->in_slot;
    const __u32 fault = wp_take_turn(world, packet, frame);
    if (wp_shed_detour(packet, frame)) {
        frame->in_slot = in_slot;
        return WP_DROP_BAD_DETOUR;
    }
    return fault;
}

// For a frame in the middle of a detour, once the node's own tables have had their say.
WP_VERIFIED_ALONE __u32 wp_leave_or_stay(wp_world world, wp_packet* packet, struct wp_frame* frame,
                                         __u32 fault) {
    if (!frame) {
        return WP_DROP_BAD_DETOUR;
    }
    const __u32 onward = frame->onward;
    frame->onward = 0;
    const struct wp_node* node = wp_node_at(world, frame->node);
    const struct wp_link* in = wp_link_at(world, frame->in_slot);
    const __u32* words = wp_words(world, frame->header.epoch & 1);
    if (!node || !in || !words) {
        return WP_DROP_BAD_DETOUR;
    }
    if (!fault && wp_is_memoryless(frame->header.kind)) {
        if (frame->out_slot == node->host_slot) {
            return WP_NO_DROP;
        }
        if (frame->may_leave && !(frame->header.fault & WP_LEFT_DETOUR) &&
            frame->out_slot != frame->in_slot) {
            frame->header.fault |= WP_LEFT_DETOUR;
            return WP_NO_DROP;
        }
    } else if (!fault && frame->header.kind == WP_KIND_LEGS &&
               wp_swap32(frame->header.destination) == WP_AT(words, frame->image + WP_IMAGE_OWN)) {
        return WP_NO_DROP;
    }
    const __u32 outer =
        (in->flags & WP_LINK_UDP) ? (__u32)WP_UDP_LENGTH : (__u32)WP_ETHERNET_LENGTH;
    frame->out_slot = onward;
    return wp_read_header(packet, frame, outer, wp_length(packet) - outer);
}

// Makes the frame's header part of its payload, as the dead link would have carried it, and takes
// the header of that detour in hand.
WP_VERIFIED_ALONE __u32 wp_enter_detour(wp_world world, wp_packet* packet, struct wp_frame* frame,
                                        __u32 detour) {
    const __u32* words = frame ? wp_words(world, frame->header.epoch & 1) : 0;
    if (!frame || !words) {
        return WP_DROP_LINK_DOWN;
    }
    const __u32 first = WP_AT(words, detour + WP_DETOUR_FIRST);
    const struct wp_link* link = wp_link_at(world, first);
    struct wp_counters* counters = wp_counters_at(world, frame->out_slot);
    if (!link || !counters || wp_is_dead(link->flags)) {
        return WP_DROP_LINK_DOWN;
    }
    const __u64 length = wp_bounded_length(frame);
    frame->header.hop_limit = wp_swap16(wp_swap16(frame->header.hop_limit) - 1);
    if (wp_move_start(packet, (int)frame->payload - (int)(WP_ETHERNET_LENGTH + length)) ||
        wp_store(packet, WP_ETHERNET_LENGTH, frame->raw, length)) {
        return WP_DROP_NO_ROOM;
    }
    ++counters->detoured;
    frame->payload = WP_ETHERNET_LENGTH;
    frame->out_slot = first;
    const __u32 count = WP_AT(words, detour + WP_DETOUR_WORDS);
    wp_make_outer(&frame->header, frame->node, WP_AT(words, detour + WP_DETOUR_LINKS), count);
    wp_fill_words(world, frame, detour + WP_DETOUR_WORDS + 1, 0, count);
    return WP_NO_DROP;
}

// For a frame that has its slot to leave on. One that is on a detour takes no second one.
WP_VERIFIED_ALONE __u32 wp_avoid_dead_link(wp_world world, wp_packet* packet,
                                           struct wp_frame* frame) {
    const struct wp_link* link = frame ? wp_link_at(world, frame->out_slot) : 0;
    if (!frame || !link || !wp_is_dead(link->flags) || frame->header.hop_limit == 0 ||
        frame->header.kind == WP_KIND_NEIGHBOR) {
        return WP_NO_DROP;
    }
    const struct wp_node* node = wp_node_at(world, frame->node);
    const __u32 parity = frame->header.epoch & 1;
    const __u32* words = wp_words(world, parity);
    if (!node || !words) {
        return WP_NO_DROP;
    }
    const __u32 image = node->tables[parity].image;
    if (WP_AT(words, image + WP_IMAGE_FORMAT) != WP_IMAGE_PROTECTED) {
        return WP_NO_DROP;
    }
    const __u32 detour = frame->header.kind == WP_KIND_DETOUR
                             ? 0
                             : wp_detour_at(world, words, parity, image, frame->out_slot);
    return detour != 0 ? wp_enter_detour(world, packet, frame, detour) : (__u32)WP_DROP_LINK_DOWN;
}
