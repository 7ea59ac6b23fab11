// The search of a different table for each key. The vector holds a table's starts, and not the
// keys: one comparison counts the starts that are not above the key. A longer table is first halved
// down to that size. The searches do not depend on each other, so the processor overlaps them.
#include "dataplane/search/search.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace waypost {
namespace {

struct Window {
    const std::uint32_t* starts;
    std::uint32_t size;
};

// At most `most` starts, the first of which is not above the key, and the answer among them.
template <std::uint32_t most>
[[gnu::always_inline]] inline Window narrow(const std::uint32_t* table, std::uint32_t key) {
    Window window{table + 1, table[0]};
    while (window.size > most) {
        const std::uint32_t half = window.size / 2;
        window.starts += half & -static_cast<std::uint32_t>(window.starts[half] <= key);
        window.size -= half;
    }
    return window;
}

void portable(const std::uint32_t* const* tables, const std::uint32_t* keys, std::uint32_t* values,
              std::size_t count) {
    for (std::size_t index = 0; index < count; ++index) {
        values[index] = narrow<1>(tables[index], keys[index]).starts[tables[index][0]];
    }
}

#ifdef __x86_64__
// Turns the places of the values into the values. In the search's own loop, each wrong guess at a
// table's length would keep these loads from overlapping.
[[gnu::always_inline]] inline void fetch(const std::uint32_t* const* tables, std::uint32_t* values,
                                         std::size_t count) {
#pragma GCC unroll 4
    for (std::size_t index = 0; index < count; ++index) {
        values[index] = tables[index][values[index]];
    }
}

[[gnu::target("avx2,bmi2,popcnt")]] void avx2(const std::uint32_t* const* tables,
                                              const std::uint32_t* keys, std::uint32_t* values,
                                              std::size_t count) {
    for (std::size_t index = 0; index < count; ++index) {
        const auto [starts, size] = narrow<16>(tables[index], keys[index]);
        const __m256i key = _mm256_set1_epi32(static_cast<int>(keys[index]));
        std::uint32_t passed = 0;
        for (const int first : {0, 8}) {
            const __m256i eight =
                _mm256_loadu_si256(reinterpret_cast<const __m256i*>(starts + first));
            const __m256i not_above = _mm256_cmpeq_epi32(_mm256_max_epu32(eight, key), key);
            passed |= _mm256_movemask_ps(_mm256_castsi256_ps(not_above)) << first;
        }
        values[index] =
            starts - 1 - tables[index] + tables[index][0] + _mm_popcnt_u32(_bzhi_u32(passed, size));
    }
    fetch(tables, values, count);
}

[[gnu::target("avx512f,bmi2,popcnt")]] void avx512(const std::uint32_t* const* tables,
                                                   const std::uint32_t* keys, std::uint32_t* values,
                                                   std::size_t count) {
    for (std::size_t index = 0; index < count; ++index) {
        const auto [starts, size] = narrow<32>(tables[index], keys[index]);
        const __m512i key = _mm512_set1_epi32(static_cast<int>(keys[index]));
        // A short table does not touch the cache lines behind it.
        const std::uint32_t* upper = starts + (size > 16 ? 16 : 0);
        const std::uint32_t passed = _mm512_cmple_epu32_mask(_mm512_loadu_si512(starts), key) |
                                     _mm512_cmple_epu32_mask(_mm512_loadu_si512(upper), key) << 16;
        values[index] =
            starts - 1 - tables[index] + tables[index][0] + _mm_popcnt_u32(_bzhi_u32(passed, size));
    }
    fetch(tables, values, count);
}
#endif

}  // namespace

SearchEach search_each([[maybe_unused]] Simd simd) {
#ifdef __x86_64__
    if (simd != Simd::portable) {
        return simd == Simd::avx512 ? avx512 : avx2;
    }
#endif
    return portable;
}

}  // namespace waypost
