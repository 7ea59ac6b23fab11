// Prefixes as intervals of padded keys, so that the data planes need no second search.
//
// An address travels as its bits, a closing 1 and zeros, cut into digits of 31 bits. Each header
// word is a digit, then a bit that says whether another word follows. A word thus speaks for
// itself: a prefix that ends in it is a range of words, and a longer one is a single word whose
// action searches the next.
#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

#include "control/plan/plan.h"

namespace waypost {

// A table as a data plane holds it: keys that ascend from 0, and an action word for each.
struct KeyTable {
    std::vector<std::uint32_t> keys;
    std::vector<std::uint32_t> actions;

    // From `key` on, which is not below the last key. Merges equal neighbors.
    void set(std::uint32_t key, std::uint32_t action);
};

struct PrefixRule {
    Bits bits;
    bool whole;  // matches this address alone, and wins over any prefix
    std::uint32_t action;
};

std::vector<std::uint32_t> prefix_words(std::string_view bits);

// Returns the table for the first word. `store` keeps the table for a later word, and returns the
// action that descends to it.
KeyTable compile_prefixes(
    const std::vector<PrefixRule>& rules, std::uint32_t otherwise,
    const std::function<std::uint32_t(const KeyTable&, std::uint32_t word)>& store);

}  // namespace waypost
