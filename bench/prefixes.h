// An interval table as the prefixes that a longest-prefix matcher needs for the same answers.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace waypost::bench {

struct Prefix {
    std::uint32_t address;
    std::uint8_t length;
    std::uint32_t value;
};

// Keys are shifted left by `shift` to become addresses. The cover is the smallest without nesting.
inline std::vector<Prefix> prefixes_of(std::span<const std::uint32_t> starts,
                                       std::span<const std::uint32_t> values, std::uint64_t labels,
                                       int shift) {
    std::vector<Prefix> prefixes;
    for (std::size_t entry = 0; entry < starts.size(); ++entry) {
        const std::uint64_t end = entry + 1 < starts.size() ? starts[entry + 1] : labels;
        for (std::uint64_t first = starts[entry]; first < end;) {
            int bits = first == 0 ? 31 - shift : __builtin_ctzll(first);
            while (first + (1ULL << bits) > end) {
                --bits;
            }
            prefixes.push_back({static_cast<std::uint32_t>(first << shift),
                                static_cast<std::uint8_t>(32 - shift - bits), values[entry]});
            first += 1ULL << bits;
        }
    }
    return prefixes;
}

}  // namespace waypost::bench
