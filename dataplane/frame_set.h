// Some of the frames of a burst, as a bit for each.
#pragma once

#include <cstdint>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace waypost {

inline constexpr std::uint32_t burst_size = 64;

// A word for each frame of a burst.
struct alignas(64) BurstWords {
    std::uint32_t of[burst_size];
};

struct FrameSet {
    std::uint64_t bits = 0;

    static FrameSet first(std::uint32_t count) {
        return {count == burst_size ? UINT64_MAX : (std::uint64_t{1} << count) - 1};
    }

    bool empty() const { return bits == 0; }
    std::uint32_t size() const { return __builtin_popcountll(bits); }
    void add(FrameSet others) { bits |= others.bits; }
    void remove(FrameSet others) { bits &= ~others.bits; }

    // The set is its own iterator, over ascending indexes.
    std::size_t operator*() const { return static_cast<unsigned>(__builtin_ctzll(bits)); }
    void operator++() { bits &= bits - 1; }
    FrameSet begin() const { return *this; }
    static FrameSet end() { return {}; }
    bool operator==(const FrameSet&) const = default;

    // The members that have this word. Frames are grouped by comparing, and not by storing each
    // at its group's end: every such store would wait for the one before it.
    FrameSet with(const BurstWords& words, std::uint32_t wanted) const {
        std::uint64_t equal = 0;
#ifdef __SSE2__
        const auto* fours = reinterpret_cast<const __m128i*>(words.of);
        const __m128i all = _mm_set1_epi32(static_cast<int>(wanted));
        const auto eight = [&](std::uint32_t index) {
            return _mm_packs_epi32(_mm_cmpeq_epi32(fours[index / 4], all),
                                   _mm_cmpeq_epi32(fours[index / 4 + 1], all));
        };
#pragma GCC unroll 4
        for (std::uint32_t index = 0; index < burst_size; index += 16) {
            const int sixteen = _mm_movemask_epi8(_mm_packs_epi16(eight(index), eight(index + 8)));
            equal |= static_cast<std::uint64_t>(sixteen) << index;
        }
#else
        for (const std::size_t index : *this) {
            equal |= std::uint64_t{words.of[index] == wanted} << index;
        }
#endif
        return {bits & equal};
    }
};

}  // namespace waypost
