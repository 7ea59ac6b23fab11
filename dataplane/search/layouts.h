// The forms that a table takes for the search, each with its search for a single key.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "dataplane/search/search.h"

namespace waypost::search {

// A binary search whose every level is a permute of a register, so that it touches no memory and
// serves a whole vector of keys. The turn taken at level l is bit l of a key's place, so a level
// costs a permute, a comparison and a masked OR. Level l holds its 2^l pivots from index 2^l on.
template <typename Word, int most_levels, Word offset>
struct InRegisters {
    static constexpr int max_levels = most_levels;
    static constexpr Word bias = offset;  // of the pivots

    alignas(64) Word pivots[1 << max_levels];
    alignas(64) Word values[1 << max_levels];
};

// Its pivots are compared as signed, which AVX2 does in one instruction.
using Registers = InRegisters<std::uint32_t, 6, 0x80000000>;
// Where starts and values have 16 bits, AVX-512 serves twice the keys at once.
using Narrow = InRegisters<std::uint16_t, 7, 0>;

// A byte for each key: for tables that are dense in their range.
struct Direct {
    std::uint32_t last;  // greater keys share its value
    std::vector<std::uint8_t> values;

    std::uint32_t find(std::uint32_t key) const { return values[std::min(key, last)]; }
};

// A word for each run of 2^shift keys. Its top `shift` bits say where in the run the next entry
// starts, so one comparison picks between two answers. The lowest bit marks a crowded run, in
// which more entries start than a word can tell; its other bits are then the entry in force at
// the run's first key.
struct Buckets {
    static constexpr std::uint32_t crowded = 1;

    // The first of these that fits in a word is taken.
    enum Form {
        triple,  // two starts and three answers, so that hardly any run is crowded
        pair,    // one start and two answers
        ranked,  // one start and the entry that gives the first answer, which costs a second load
    };

    std::uint32_t last;
    std::uint32_t shift;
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

    template <Form form>
    std::uint32_t find(std::uint32_t key) const {
        key = std::min(key, last);
        const std::uint32_t word = words[key >> shift];
        if ((word & crowded) != 0) {
            return find_crowded(key);
        }
        // The word's lower bits cannot tip a comparison: it holds the last key before a start.
        const std::uint32_t in_run = key << (32 - shift);
        const std::uint32_t passed = (in_run > word) + (form == triple && in_run > word << shift);
        if constexpr (form == ranked) {
            return values[((word << shift) >> (shift + 1)) + passed];
        }
        return word >> (1 + passed * value_bits) & ((1U << value_bits) - 1);
    }
};

template <typename Table, auto find>
void one_by_one(const void* erased, const std::uint32_t* __restrict keys,
                std::uint32_t* __restrict values, std::size_t count) {
    const Table& table = *static_cast<const Table*>(erased);
#pragma GCC unroll 4
    for (std::size_t index = 0; index < count; ++index) {
        values[index] = (table.*find)(keys[index]);
    }
}

// One SIMD path's searches.
struct Kernels {
    int max_levels;  // beyond this, buckets are faster than registers
    IntervalSearch::Kernel registers[Registers::max_levels + 1];
    IntervalSearch::Kernel direct;
    IntervalSearch::Kernel buckets[3];  // by form
};

const Kernels& kernels_for(Simd simd);
// Null where that layout cannot run, or would gain nothing.
IntervalSearch::Kernel narrow_kernel(Simd simd, int levels);

}  // namespace waypost::search
