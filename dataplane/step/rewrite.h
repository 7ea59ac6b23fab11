// The two ways in which a node changes a header: new legs, and a shorter prefix address.
#pragma once

#include "dataplane/step/frame.h"

// Moves `count` header words, which may overlap.
WP_VERIFIED_ALONE __u32 wp_move_words(struct wp_frame* frame, __u32 from, __u32 to, __u32 count) {
    if (!frame) {
        return 0;
    }
    const __u32 step = to < from ? 1 : -1;
    __u32 index = to < from ? 0 : count - 1;
    for (__u32 done = 0; done < WP_MAX_WORDS && done < count; ++done, index += step) {
        *wp_word_at(frame, to + index) = *wp_word_at(frame, from + index);
    }
    return 0;
}

// Copies `count` words of an image or directory into the header.
WP_VERIFIED_ALONE __u32 wp_fill_words(wp_world world, struct wp_frame* frame, __u32 from, __u32 to,
                                      __u32 count) {
    if (!frame) {
        return 0;
    }
    const __u32* words = wp_words(world, frame->header.epoch & 1);
    for (__u32 index = 0; words && index < WP_MAX_WORDS && index < count; ++index) {
        *wp_word_at(frame, to + index) = wp_swap32(WP_AT(words, from + index));
    }
    return 0;
}

WP_INLINE __u32 wp_rewrite(wp_world world, struct wp_frame* frame, const __u32* words,
                           __u32 record) {
    const __u32 legs = frame->header.words - 1;
    const __u32 pop = WP_AT(words, record + 1);
    const __u32 push = WP_AT(words, record + 2);
    const __u32 kept = pop < legs ? legs - pop : 0;
    if (1 + push + kept > WP_MAX_WORDS) {
        return WP_DROP_NO_ROOM;
    }
    wp_move_words(frame, 1 + pop, 1 + push, kept);
    wp_fill_words(world, frame, record + 3, 1, push);
    frame->header.words = 1 + push + kept;
    return WP_NO_DROP;
}

// A prefix address travels as its bits, a closing 1 and zeros, cut into 31-bit digits. Each word
// is a digit, then a bit that says whether another word follows.
WP_INLINE __u64 wp_digit(struct wp_frame* frame, __u32 index) {
    return wp_header_word(frame, index) >> 1;
}

// Writes word `index` of the address without its first `bits` bits, and returns its digit.
WP_VERIFIED_ALONE __u32 wp_strip_word(struct wp_frame* frame, __u32 index, __u32 bits) {
    if (!frame) {
        return 0;
    }
    const __u32 from = index + bits / WP_PREFIX_DIGIT;
    const __u64 pair = wp_digit(frame, from) << WP_PREFIX_DIGIT | wp_digit(frame, from + 1);
    const __u32 word = (__u32)(pair >> (WP_PREFIX_DIGIT - bits % WP_PREFIX_DIGIT)) << 1;
    *wp_word_at(frame, index) = wp_swap32(word | 1);
    return word >> 1;
}

WP_VERIFIED_ALONE __u32 wp_strip(struct wp_frame* frame, __u32 bits) {
    if (!frame) {
        return 0;
    }
    __u32 last = 0;
    for (__u32 index = 0; index < WP_MAX_WORDS && index < frame->header.words; ++index) {
        // Arithmetic in place of a branch, which would give the verifier a state for each value.
        __s64 closing = -(__s64)wp_strip_word(frame, index, bits);
        WP_OPAQUE(closing);
        last += (index - last) & (__u32)(closing >> 63);
    }
    *wp_word_at(frame, last) &= wp_swap32(~1U);
    frame->header.words = last + 1;
    return 0;
}
