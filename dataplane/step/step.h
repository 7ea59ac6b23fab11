// The forwarding step: all that a node does with one frame, counters included.
#pragma once

#include "dataplane/step/detour.h"
#include "dataplane/step/receive.h"
#include "dataplane/step/report.h"
#include "dataplane/step/route.h"
#include "dataplane/step/transmit.h"

WP_VERIFIED_ALONE __u32 wp_record_host(wp_packet* packet, struct wp_frame* frame, __u32 mark) {
    __u32 progress[2] = {0, 0};  // seen, first
    if (!frame || wp_swap16(frame->header.payload_length) < sizeof(struct wp_trace) ||
        wp_load(packet, frame->payload, progress, sizeof progress)) {
        return 0;
    }
    const __u32 place = wp_swap32(progress[0]) - wp_swap32(progress[1]);
    if (place < WP_TRACE_HOSTS) {
        const __u32 host = wp_swap32(frame->node | mark);
        wp_store(packet, frame->payload + sizeof progress + 4 * place, &host, sizeof host);
    }
    progress[0] = wp_swap32(wp_swap32(progress[0]) + 1);
    wp_store(packet, frame->payload, progress, sizeof progress);
    return 0;
}

// What a link did to a frame is counted at that link; all else where the frame came in.
WP_VERIFIED_ALONE __u32 wp_count_drop(wp_world world, struct wp_frame* frame, __u32 reason) {
    if (!frame) {
        return WP_DROPPED;
    }
    const int at_exit = reason == WP_DROP_LINK_DOWN || reason == WP_DROP_LOSS ||
                        reason == WP_DROP_TOO_BIG || reason == WP_DROP_MALFORMED;
    frame->too_big = reason == WP_DROP_TOO_BIG;
    struct wp_counters* counters =
        wp_counters_at(world, at_exit ? frame->out_slot : frame->in_slot);
    __u64 index = reason;
    WP_OPAQUE(index);
    if (counters && index < WP_DROP_COUNT) {
        ++counters->drops[index];
        if (reason == WP_DROP_EPOCH && frame->header.version != 0) {
            counters->other_epoch = WP_EPOCH_PRESENT | frame->header.epoch;
        }
    }
    return WP_DROPPED;
}

// Sends a frame on the slot that its route chose, unless that found a fault. A trace that cannot go
// on is handed to the host here, so that whoever sent it learns where and why it ended.
WP_INLINE __u32 wp_send_off(wp_world world, wp_packet* packet, struct wp_frame* frame,
                            __u32 fault) {
    if (!fault) {
        fault = wp_avoid_dead_link(world, packet, frame);
    }
    if (!fault) {
        fault = wp_transmit(world, packet, frame);
    }
    if (fault) {
        wp_count_drop(world, frame, fault);
        if (frame->header.kind == WP_KIND_DETOUR) {
            const __u32 outer_words = frame->header.words;
            if (wp_shed_detour(packet, frame)) {
                return WP_DROPPED;
            }
            frame->too_big += frame->too_big ? outer_words + WP_FIXED_WORDS : 0;
        }
        const struct wp_node* node = wp_node_at(world, frame->node);
        if (!node || frame->header.protocol != WP_PROTOCOL_TRACE) {
            return WP_DROPPED;
        }
        frame->header.fault = fault;
        frame->out_slot = node->host_slot;
        if (wp_transmit(world, packet, frame)) {
            return WP_DROPPED;
        }
    }
    const struct wp_link* link = wp_link_at(world, frame->out_slot);
    struct wp_counters* counters = wp_counters_at(world, frame->out_slot);
    if (!link || !counters) {
        return WP_DROPPED;
    }
    ++counters->sent[frame->header.epoch & 1];
    if (link->flags & WP_LINK_CAPTURE) {
        wp_capture(world, packet, frame->out_slot);
    }
    return frame->out_slot;
}

// For a well-formed frame.
WP_VERIFIED_ALONE __u32 wp_forward(wp_world world, wp_packet* packet, struct wp_frame* frame) {
    if (!frame) {
        return WP_DROPPED;
    }
    const int detoured = frame->header.kind == WP_KIND_DETOUR;
    __u32 fault = detoured ? wp_open_detour(world, packet, frame) : (__u32)WP_NO_DROP;
    if (frame->header.protocol == WP_PROTOCOL_TRACE) {
        wp_record_host(packet, frame, detoured ? (__u32)WP_TRACE_DETOURED : 0);
    }
    if (!fault) {
        fault = wp_route(world, frame);
        if (frame->onward != 0) {
            fault = wp_leave_or_stay(world, packet, frame, fault);
        }
    }
    return wp_send_off(world, packet, frame, fault);
}

// Turns a frame that was too big into the report of that, which counts as a frame from the node's
// host. Returns whether there now is one to forward.
WP_VERIFIED_ALONE __u32 wp_report_size(wp_world world, wp_packet* packet, struct wp_frame* frame) {
    if (!frame || !frame->too_big) {
        return 0;
    }
    const struct wp_link* narrow = wp_link_at(world, frame->out_slot);
    const struct wp_node* node = wp_node_at(world, frame->node);
    if (!narrow || !node || !wp_make_report(world, packet, frame, wp_room_on(narrow, frame))) {
        return 0;
    }
    const __u32 protocol = frame->header.protocol;
    __builtin_memset(&frame->header, 0, sizeof frame->header);
    frame->in_slot = node->host_slot;
    const __u32 fault = wp_wrap(world, packet, frame, protocol);
    struct wp_counters* counters = wp_counters_at(world, frame->in_slot);
    if (counters) {
        ++counters->received[frame->header.epoch & 1];
    }
    if (fault) {
        wp_count_drop(world, frame, fault);
    }
    return !fault;
}

// Passes on what became of a frame, or of its report. The verifier allows no further level of calls
// above wp_forward.
WP_INLINE __u32 wp_answer(wp_world world, wp_packet* packet, struct wp_frame* frame,
                          __u32 outcome) {
    return outcome == WP_DROPPED && wp_report_size(world, packet, frame)
               ? wp_forward(world, packet, frame)
               : outcome;
}

// Returns the slot that the frame leaves on, WP_DROPPED or WP_PASSED.
WP_VERIFIED_ALONE __u32 wp_step(wp_world world, wp_packet* packet, __u32 slot) {
    const struct wp_link* link = wp_link_at(world, slot);
    if (!link || !(link->flags & WP_LINK_USED)) {
        return WP_PASSED;
    }
    if (link->flags & WP_LINK_CAPTURE) {
        wp_capture(world, packet, slot);
    }
    struct wp_frame frame;
    __builtin_memset(&frame, 0, sizeof frame);
    frame.in_slot = slot;
    frame.node = link->node;
    struct wp_ethernet ethernet = {{0}, 0};
    wp_load(packet, 0, &ethernet, sizeof ethernet);
    const __u32 fault = wp_receive(world, packet, &frame, link, &ethernet);

    struct wp_counters* counters = wp_counters_at(world, frame.in_slot);
    link = wp_link_at(world, frame.in_slot);
    if (!counters || !link) {
        return WP_DROPPED;
    }
    if (fault == WP_FOREIGN) {
        ++counters->passed;
        return wp_meet_neighbor(world, packet, link, slot, wp_swap16(ethernet.type));
    }
    if (!fault && frame.header.kind == WP_KIND_NEIGHBOR && !(link->flags & WP_LINK_HOST) &&
        (frame.header.protocol & ~1) == WP_PROTOCOL_HELLO) {
        ++counters->hellos[frame.header.protocol & 1];
        return WP_DROPPED;
    }
    ++counters->received[frame.header.epoch & 1];
    ++counters->stepped;
    if (fault) {
        return wp_count_drop(world, &frame, fault);
    }
    // A node greets its neighbors when it attaches, perhaps on a new interface.
    if ((link->flags & WP_LINK_LEARN) ||
        (frame.header.kind == WP_KIND_NEIGHBOR && !(link->flags & WP_LINK_HOST))) {
        wp_hear_peer(world, packet, frame.in_slot, 6);
    }
    return wp_answer(world, packet, &frame, wp_forward(world, packet, &frame));
}
