// A node's table image and the edge's directory: arrays of 32-bit words in host byte order, in
// which every offset counts words from the array's own start.
#pragma once

#include "dataplane/abi/wire.h"

enum {
    WP_IMAGE_MAGIC = 0x57504901,  // "WPI", version 1
    // In its place where a table of detours follows the ports. Its keys are slots, and each action
    // is the offset of a detour, or 0.
    WP_IMAGE_PROTECTED = 0x57504902,
};

enum wp_detour_word {
    WP_DETOUR_SLOT,   // of the link that it stands in for
    WP_DETOUR_FIRST,  // the slot that it starts on
    WP_DETOUR_LINKS,
    WP_DETOUR_WORDS,  // a count, and that many words for its header
};

enum wp_image_word {
    WP_IMAGE_FORMAT,
    WP_IMAGE_KIND,
    WP_IMAGE_KEY_WORD,  // the header word that the root table is searched for
    WP_IMAGE_OWN,       // the node's address, for kinds interval and legs
    WP_IMAGE_LAST,      // no node has a greater first word
    WP_IMAGE_PORTS,     // offset of: the degree, then the slot of each port
    WP_IMAGE_ROOT,      // a table: a count, that many ascending keys from 0, that many actions
};

// An action is a verb in the top four bits and an argument. A plain `send` is thus just a slot.
enum wp_verb {
    WP_SEND,  // on the slot in the argument
    WP_DELIVER,
    WP_NO_ROUTE,     // drop, for the reason in the argument
    WP_SPREAD,       // offset of: a count, that many slots
    WP_HEADER_PORT,  // on the port named by the header word above WP_OFFSET_BITS
    WP_ACROSS,       // offset of two slots; the frame leaves on the one it did not come in on
    WP_DESCEND,      // a header word above WP_OFFSET_BITS, and the offset of a table
    WP_REWRITE,      // offset of: the next action, words to pop, words to push, those words
    WP_STRIP,        // offset of: the next action, bits to strip from the address
    WP_AGAIN,        // search the root table; only ever the next action of a rewrite
};

enum {
    WP_VERB_SHIFT = 28,
    WP_OFFSET_BITS = 23,
    WP_MAX_IMAGE_WORDS = 1 << WP_OFFSET_BITS,
};

WP_INLINE __u32 wp_action(__u32 verb, __u32 argument) {
    return verb << WP_VERB_SHIFT | argument;
}

WP_INLINE __u32 wp_verb_of(__u32 action) {
    return action >> WP_VERB_SHIFT;
}

WP_INLINE __u32 wp_offset_of(__u32 action) {
    return action & (WP_MAX_IMAGE_WORDS - 1);
}

WP_INLINE __u32 wp_word_of(__u32 action) {
    return (action >> WP_OFFSET_BITS) & (WP_MAX_WORDS - 1);
}

// Prefix addresses have no `own` word: their tables hold the entries that deliver.
WP_INLINE int wp_has_own_word(__u32 kind) {
    return kind == WP_KIND_INTERVAL || kind == WP_KIND_LEGS;
}

// The directory turns a host number into the header words that reach that host. Only the edge
// reads it, when it wraps an IP packet.
enum wp_directory_word {
    WP_DIRECTORY_HOSTS,
    WP_DIRECTORY_STRIDE,
    WP_DIRECTORY_HOP_LIMIT,
    WP_DIRECTORY_OUTSIDE,    // 1 + the host that takes all other IPv4 packets, or 0
    WP_DIRECTORY_IPV4_ROOM,  // with such a host: the addresses in the hosts' own network
    WP_DIRECTORY_IPV4,       // the address of host 0; host n has that plus n
    WP_DIRECTORY_IPV6,       // the same, in four words
    WP_DIRECTORY_ENTRIES = WP_DIRECTORY_IPV6 + 4,  // for each host: a count, that many words
};  // A count of 0 says that the host is out of reach.
