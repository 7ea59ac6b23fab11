// The search for keys that each have a table of their own, as frames at different nodes do. A block
// is a table of up to 14 entries whose starts fill one cache line. The vector holds those starts,
// and not the keys: one comparison counts the starts that are not above the key. Successive
// searches do not depend on each other, so the processor overlaps them.
#pragma once

#include <bit>

#include "dataplane/search/highway_targets.h"
#include "dataplane/search/search.h"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <hwy/highway.h>
#endif

namespace waypost {

struct alignas(64) [[gnu::may_alias]] SearchBlock {
    static constexpr std::uint32_t words = 16;
    static constexpr std::uint32_t head_words = 3;
    // The first entry starts at 0, which need not be stored.
    static constexpr std::uint32_t most_entries = words - head_words + 1;

    // The search reads these with the starts, and disregards them.
    std::uint32_t own;
    std::uint32_t values;
    std::uint32_t used;  // the bits_of each word of the block that is a start
    std::int32_t bounds[words - head_words];

    // AVX2 compares only signed numbers, and only for "greater".
    static std::int32_t signed_key(std::uint32_t key) {
        return static_cast<std::int32_t>(key ^ 0x80000000);
    }

    // Two for each word, where AVX2 finds them when it has packed its two comparisons into one.
    static constexpr std::uint32_t bits_of(std::uint32_t word) {
        return 3U << 2 * ((word & 3) | (word & 4) << 1 | (word & 8) >> 1);
    }

    // They ascend, and the first is taken for 0.
    void set_starts(std::span<const std::uint32_t> starts) {
        used = 0;
        for (std::size_t entry = 1; entry < starts.size(); ++entry) {
            bounds[entry - 1] = signed_key(starts[entry] - 1);
            used |= bits_of(head_words + entry - 1);
        }
    }
    std::uint32_t starts() const { return std::popcount(used) / 2; }
};

// In each of these, entry() gives the number of the entry of a signed_key. run() calls a loop that
// uses it, and compiles all of that for the instruction set.
struct PortableSearch {
    static std::uint32_t entry(const SearchBlock& block, std::int32_t key) {
        std::uint32_t passed = 0;
        for (std::uint32_t place = 0; place < SearchBlock::most_entries - 1; ++place) {
            const std::uint32_t bits = SearchBlock::bits_of(SearchBlock::head_words + place);
            passed += (key > block.bounds[place]) & ((block.used & bits) != 0);
        }
        return passed;
    }

    template <typename Loop>
    [[gnu::flatten, gnu::noinline]] static auto run(const Loop loop) {
        return loop(PortableSearch());
    }
};

#ifdef __x86_64__
#define WP_FOR_AVX2 gnu::target("avx2,bmi,bmi2,lzcnt,popcnt,movbe")
#define WP_FOR_AVX512 gnu::target("avx512f,bmi,bmi2,lzcnt,popcnt,movbe")

struct Avx2Search {
    [[WP_FOR_AVX2]] static std::uint32_t entry(const SearchBlock& block, std::int32_t key) {
        const __m256i keys = _mm256_set1_epi32(key);
        const auto* halves = reinterpret_cast<const __m256i*>(&block);
        const __m256i passed = _mm256_packs_epi32(_mm256_cmpgt_epi32(keys, halves[0]),
                                                  _mm256_cmpgt_epi32(keys, halves[1]));
        return _mm_popcnt_u32(_mm256_movemask_epi8(passed) & block.used) / 2;
    }

    template <typename Loop>
    [[WP_FOR_AVX2, gnu::flatten, gnu::noinline]] static auto run(const Loop loop) {
        return loop(Avx2Search());
    }
};

struct Avx512Search {
    [[WP_FOR_AVX512]] static std::uint32_t entry(const SearchBlock& block, std::int32_t key) {
        const __m512i keys = _mm512_set1_epi32(key);
        const std::uint32_t passed = _mm512_cmpgt_epi32_mask(keys, _mm512_load_si512(&block));
        return _mm_popcnt_u32(_bzhi_u32(passed >> SearchBlock::head_words, block.starts()));
    }

    template <typename Loop>
    [[WP_FOR_AVX512, gnu::flatten, gnu::noinline]] static auto run(const Loop loop) {
        return loop(Avx512Search());
    }
};
#endif

#ifdef __aarch64__
struct NeonSearch {
    HWY_ATTR static std::uint32_t entry(const SearchBlock& block, std::int32_t key) {
        namespace hn = hwy::HWY_NAMESPACE;
        const hn::Full128<std::int32_t> tag;
        const hn::Full128<std::uint32_t> places;
        const auto* words = reinterpret_cast<const std::int32_t*>(&block);
        const auto starts = hn::Set(places, block.starts());
        auto passed = hn::Zero(tag);
#pragma GCC unroll 4
        for (std::uint32_t first = 0; first < SearchBlock::words; first += 4) {
            // The places of the head wrap round, to beyond every start.
            const auto used = hn::Lt(hn::Iota(places, first - SearchBlock::head_words), starts);
            const auto below = hn::Gt(hn::Set(tag, key), hn::Load(tag, words + first));
            passed =
                hn::Sub(passed, hn::VecFromMask(tag, hn::And(below, hn::RebindMask(tag, used))));
        }
        return hn::GetLane(hn::SumOfLanes(tag, passed));
    }

    template <typename Loop>
    [[gnu::flatten, gnu::noinline]] HWY_ATTR static auto run(const Loop loop) {
        return loop(NeonSearch());
    }
};
#endif

// Calls the loop with the search for this instruction set.
template <typename Loop>
auto with_search([[maybe_unused]] Simd simd, const Loop& loop) {
#if defined(__x86_64__)
    if (simd != Simd::portable) {
        return simd == Simd::avx512 ? Avx512Search::run(loop) : Avx2Search::run(loop);
    }
#elif defined(__aarch64__)
    if (simd == Simd::neon) {
        return NeonSearch::run(loop);
    }
#endif
    return PortableSearch::run(loop);
}

}  // namespace waypost
