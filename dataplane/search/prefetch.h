// Asks for a cache line that is about to be written.
#pragma once

#include <cstddef>
#include <cstdint>

namespace waypost {

// A line that was fetched for reading may be shared, and then the first store must ask for it
// again. On x86-64 the compiler's own hint for writing is that for reading, unless it builds for a
// certain processor; but all of them take this instruction, and the oldest ignore it.
[[gnu::always_inline]] inline void prefetch_to_write(const void* base, std::size_t offset = 0) {
    const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(base) + offset;
#ifdef __x86_64__
    asm volatile("prefetchw (%0)" : : "r"(address));
#else
    __builtin_prefetch(reinterpret_cast<const void*>(address), 1);
#endif
}

}  // namespace waypost
