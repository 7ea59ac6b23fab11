// The forms that a table takes for the search, each with its search for a single key.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "dataplane/search/search.h"

namespace waypost::search {

// A binary search whose every level is a permute of a register, so that it touches no memory and
// serves a whole vector of keys. Level l holds its 2^l pivots from index 2^l on.
struct Registers {
    static constexpr int max_levels = 7;
    static constexpr std::uint32_t capacity = 1 << max_levels;
    // Pivots are offset by this and compared as signed, which AVX2 does in one instruction.
    static constexpr std::uint32_t bias = 0x80000000;

    alignas(64) std::uint32_t pivots[capacity];
    alignas(64) std::uint32_t values[capacity];
    int levels;

    std::uint32_t find(std::uint32_t key) const {
        std::uint32_t place = 1;
        for (int level = 0; level < levels; ++level) {
            place = 2 * place + (key >= (pivots[place] ^ bias) ? 1 : 0);
        }
        return values[place - (1U << levels)];
    }
};

// A byte for each key: for tables that are dense in their range.
struct Direct {
    std::uint32_t last;  // greater keys share its value
    std::vector<std::uint8_t> values;

    std::uint32_t find(std::uint32_t key) const { return values[std::min(key, last)]; }
};

// A word for each run of 2^shift keys. The top `shift` bits say where in the run the next entry
// starts, so one comparison picks between two answers. The lowest bit marks a crowded run, in
// which several entries start; its other bits are then the entry in force at its first key.
struct Buckets {
    static constexpr std::uint32_t crowded = 1;

    std::uint32_t last;
    std::uint32_t shift;
    // Packed, a word holds both answers, of this many bits each. At 0 it holds the entry that
    // gives the first answer, which costs a second load.
    std::uint32_t value_bits;
    std::vector<std::uint32_t> words;
    std::vector<std::uint32_t> starts;
    std::vector<std::uint32_t> values;

    std::uint32_t find_crowded(std::uint32_t key) const {
        std::uint32_t found = words[key >> shift] >> 1;
        std::uint32_t left = std::min<std::size_t>(starts.size() - found, 1U << shift);
        // Nearly always the answer is among the next three.
        left = left > 4 && starts[found + 4] > key ? 4 : left;
        for (; left > 1; left -= left / 2) {
            found += starts[found + left / 2] <= key ? left / 2 : 0;
        }
        return values[found];
    }

    std::uint32_t find(std::uint32_t key) const {
        key = std::min(key, last);
        const std::uint32_t word = words[key >> shift];
        if ((word & crowded) != 0) {
            return find_crowded(key);
        }
        // The word's lower bits cannot tip the comparison: it holds the last key before the start.
        const std::uint32_t beyond = key << (32 - shift) > word ? 1 : 0;
        if (value_bits == 0) {
            return values[((word << shift) >> (shift + 1)) + beyond];
        }
        return word >> (1 + beyond * value_bits) & ((1U << value_bits) - 1);
    }
};

// One SIMD path's searches.
struct Kernels {
    int max_levels;  // beyond this, buckets are faster than registers
    IntervalSearch::Kernel registers[Registers::max_levels + 1];
    IntervalSearch::Kernel direct;
    IntervalSearch::Kernel packed;
    IntervalSearch::Kernel ranked;
};

const Kernels& kernels_for(Simd simd);

}  // namespace waypost::search
