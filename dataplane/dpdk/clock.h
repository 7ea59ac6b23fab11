// The forwarder's one clock.
#pragma once

#include <chrono>
#include <cstdint>

namespace waypost::dpdk {

// On the monotonic clock.
inline std::uint64_t nanoseconds_now() {
    return std::chrono::steady_clock::now().time_since_epoch().count();
}

}  // namespace waypost::dpdk
