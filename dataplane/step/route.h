// Follows a node's tables until the frame has a slot to leave on. Functions here return a reason
// to drop the frame, or WP_NO_DROP.
#pragma once

#include "dataplane/step/rewrite.h"
#include "dataplane/step/table.h"

WP_VERIFIED_ALONE __u32 wp_is_dead_slot(wp_world world, __u32 slot) {
    const struct wp_link* link = wp_link_at(world, slot);
    return link && wp_is_dead(link->flags);
}

// The flow's slot in the group at this offset, or else another that lives, if there is one.
WP_VERIFIED_ALONE __u32 wp_slot_in_group(wp_world world, __u32 parity, __u32 group, __u32 flow,
                                         __u32 own) {
    const __u32* words = wp_words(world, parity);
    if (!words) {
        return 0;
    }
    const __u32 count = WP_AT(words, group);
    const __u32 chosen = WP_AT(words, group + 1 + wp_spread(flow, own, count));
    if (!wp_is_dead_slot(world, chosen)) {
        return chosen;
    }
    for (__u32 attempt = 0; attempt < WP_MAX_SPARE_PORTS && attempt + 1 < count; ++attempt) {
        const __u32 spare = WP_AT(words, group + 1 + wp_spare(flow, own, count, attempt));
        if (!wp_is_dead_slot(world, spare)) {
            return spare;
        }
    }
    return chosen;
}

// Carries out an action that does not end the frame's stay, and returns the next one.
WP_VERIFIED_ALONE __u32 wp_next_action(wp_world world, struct wp_frame* frame, __u32 action) {
    const __u32 no_route = wp_action(WP_NO_ROUTE, WP_DROP_NO_ROUTE);
    if (!frame) {
        return no_route;
    }
    const __u32 parity = frame->header.epoch & 1;
    const __u32* words = wp_words(world, parity);
    if (!words) {
        return no_route;
    }
    const __u32 image = frame->image;
    const __u32 record = image + wp_offset_of(action);
    switch (wp_verb_of(action)) {
        case WP_AGAIN:
            return wp_search(world, parity, image + WP_IMAGE_ROOT,
                             wp_header_word(frame, WP_AT(words, image + WP_IMAGE_KEY_WORD)));
        case WP_DESCEND:
            return wp_search(world, parity, record, wp_header_word(frame, wp_word_of(action)));
        case WP_SPREAD:
            return wp_slot_in_group(world, parity, record, wp_swap16(frame->header.flow),
                                    WP_AT(words, image + WP_IMAGE_OWN));
        case WP_HEADER_PORT: {
            const __u32 ports = image + WP_AT(words, image + WP_IMAGE_PORTS);
            const __u32 port = wp_header_word(frame, wp_word_of(action));
            return port - 1 < WP_AT(words, ports) ? WP_AT(words, ports + port)
                                                  : wp_action(WP_NO_ROUTE, WP_DROP_BAD_PORT);
        }
        case WP_ACROSS:
            return WP_AT(words, record + (WP_AT(words, record) == frame->in_slot));
        case WP_REWRITE: {
            const __u32 fault = wp_rewrite(world, frame, words, record);
            return fault ? wp_action(WP_NO_ROUTE, fault) : WP_AT(words, record);
        }
        case WP_STRIP:
            wp_strip(frame, WP_AT(words, record + 1));
            return WP_AT(words, record);
        default:
            return no_route;
    }
}

// Each search leads to at most one further action before the next search.
WP_VERIFIED_ALONE __u32 wp_last_action(wp_world world, struct wp_frame* frame) {
    __u32 action = wp_action(WP_AGAIN, 0);
    for (int turn = 0; turn < 2 * WP_MAX_LOOKUPS; ++turn) {
        action = wp_next_action(world, frame, action);
        if (wp_verb_of(action) <= WP_NO_ROUTE) {
            return action;
        }
    }
    return wp_action(WP_NO_ROUTE, WP_DROP_LOOKUPS);
}

// The host names the slot to leave on. The far node replaces it by the slot of arrival.
WP_INLINE __u32 wp_route_to_neighbor(struct wp_frame* frame, const struct wp_node* node) {
    if (frame->in_slot == node->host_slot) {
        frame->out_slot = wp_swap32(frame->header.destination);
    } else {
        frame->header.destination = wp_swap32(frame->in_slot);
        frame->out_slot = node->host_slot;
    }
    return WP_NO_DROP;
}

WP_VERIFIED_ALONE __u32 wp_route(wp_world world, struct wp_frame* frame) {
    if (!frame) {
        return WP_DROP_NO_ROUTE;
    }
    const struct wp_node* node = wp_node_at(world, frame->node);
    const __u32 parity = frame->header.epoch & 1;
    const __u32* words = wp_words(world, parity);
    if (!node) {
        return WP_DROP_NO_ROUTE;
    }
    const __u32 kind = frame->header.kind;
    if (kind == WP_KIND_NEIGHBOR) {
        return wp_route_to_neighbor(frame, node);
    }
    if (!words || node->tables[parity].epoch != (__u32)(WP_EPOCH_PRESENT | frame->header.epoch)) {
        return WP_DROP_EPOCH;
    }
    frame->image = node->tables[parity].image;
    if (kind != WP_AT(words, frame->image + WP_IMAGE_KIND)) {
        return WP_DROP_KIND;
    }
    const __u32 destination = wp_swap32(frame->header.destination);
    if (destination > WP_AT(words, frame->image + WP_IMAGE_LAST)) {
        return WP_DROP_NO_ROUTE;
    }
    frame->out_slot = node->host_slot;
    if (wp_has_own_word(kind) && destination == WP_AT(words, frame->image + WP_IMAGE_OWN)) {
        return WP_NO_DROP;
    }
    const __u32 action = wp_last_action(world, frame);
    if (wp_verb_of(action) == WP_NO_ROUTE) {
        return wp_offset_of(action);
    }
    if (wp_verb_of(action) == WP_SEND) {
        frame->out_slot = action;
    }
    return WP_NO_DROP;
}
