// The search of Narrow tables. Highway 1.0.3 has no permute of 16-bit lanes, hence the intrinsics.
#include "dataplane/search/layouts.h"

#ifdef __x86_64__
#include <immintrin.h>

#define WP_AVX512 __attribute__((target("avx512bw")))
#define WP_AVX512_INLINE WP_AVX512 __attribute__((always_inline)) inline

namespace waypost::search {
namespace {

constexpr int lanes = 32;

// Lane by lane, words[place mod size].
template <int size>
WP_AVX512_INLINE __m512i pick(const std::uint16_t* words, __m512i places) {
    if constexpr (size <= lanes) {
        return _mm512_permutexvar_epi16(places, _mm512_loadu_si512(words));
    } else {
        const __mmask32 upper = _mm512_test_epi16_mask(places, _mm512_set1_epi16(size / 2));
        return _mm512_mask_blend_epi16(upper, pick<size / 2>(words, places),
                                       pick<size / 2>(words + size / 2, places));
    }
}

template <int level, int levels>
WP_AVX512_INLINE __m512i descend(const Narrow& table, __m512i keys, __m512i places) {
    constexpr int width = 1 << level;
    if constexpr (level == levels) {
        return pick<width>(table.values, places);
    } else {
        const __m512i pivots = level == 0 ? _mm512_set1_epi16(static_cast<short>(table.pivots[1]))
                                          : pick<width>(table.pivots + width, places);
        const __mmask32 right = _mm512_cmple_epu16_mask(pivots, keys);
        places = _mm512_mask_add_epi16(places, right, places, _mm512_set1_epi16(width));
        return descend<level + 1, levels>(table, keys, places);
    }
}

// Packing mixes the lanes of its two halves, and unpacking puts them back.
template <int levels>
WP_AVX512_INLINE void search(const Narrow& table, const std::uint32_t* keys, std::uint32_t* values,
                             __mmask16 low, __mmask16 high) {
    const __m512i last = _mm512_set1_epi32(UINT16_MAX);
    const __m512i zero = _mm512_setzero_si512();
    const __m512i packed = _mm512_packus_epi32(
        _mm512_maskz_min_epu32(low, _mm512_maskz_loadu_epi32(low, keys), last),
        _mm512_maskz_min_epu32(high, _mm512_maskz_loadu_epi32(high, keys + lanes / 2), last));
    const __m512i found = descend<0, levels>(table, packed, zero);
    _mm512_mask_storeu_epi32(values, low, _mm512_unpacklo_epi16(found, zero));
    _mm512_mask_storeu_epi32(values + lanes / 2, high, _mm512_unpackhi_epi16(found, zero));
}

template <int levels>
WP_AVX512 void for_burst(const void* erased, const std::uint32_t* __restrict keys,
                         std::uint32_t* __restrict values, std::size_t count) {
    const Narrow& table = *static_cast<const Narrow*>(erased);
    for (; count >= lanes; count -= lanes, keys += lanes, values += lanes) {
        search<levels>(table, keys, values, UINT16_MAX, UINT16_MAX);
    }
    if (count != 0) {
        const std::uint32_t wanted = (1U << count) - 1;
        search<levels>(table, keys, values, wanted, wanted >> lanes / 2);
    }
}

}  // namespace

IntervalSearch::Kernel narrow_kernel(Simd simd, int levels) {
    constexpr IntervalSearch::Kernel kernels[Narrow::max_levels + 1] = {
        nullptr,      nullptr,      for_burst<2>, for_burst<3>,
        for_burst<4>, for_burst<5>, for_burst<6>, for_burst<7>};
    return simd == Simd::avx512 && levels <= Narrow::max_levels ? kernels[levels] : nullptr;
}

}  // namespace waypost::search
#else
waypost::IntervalSearch::Kernel waypost::search::narrow_kernel(Simd /*simd*/, int /*levels*/) {
    return nullptr;
}
#endif
