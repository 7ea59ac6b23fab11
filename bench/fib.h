// DPDK's rte_fib at its best: next hops of one byte, its AVX-512 path, and each label in the top
// 24 bits of an address, so that every answer takes a single load.
#pragma once

#include <rte_fib.h>

#include <memory>
#include <vector>

#include "bench/prefixes.h"

namespace waypost::bench {

inline constexpr int label_shift = 8;

// Needs the EAL, started with --force-max-simd-bitwidth=512.
std::shared_ptr<rte_fib> make_fib(const std::vector<Prefix>& prefixes);

// What the look-up reads: its table for the top 24 bits.
inline constexpr std::size_t fib_bytes = 1 << 24;

}  // namespace waypost::bench
