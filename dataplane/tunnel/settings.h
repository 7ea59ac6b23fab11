// What the control plane tells a forwarder about the other machines of its lab, and reads back.
#pragma once

#include <array>
#include <cstdint>

namespace waypost {

// IPv6, or IPv4 mapped into it.
using TunnelAddress = std::array<std::uint8_t, 16>;

inline bool is_mapped_ipv4(const TunnelAddress& address) {
    TunnelAddress start = address;
    start[12] = start[13] = start[14] = start[15] = 0;
    return start == TunnelAddress{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF};
}

struct TunnelSettings {
    std::uint64_t token = 0;
    TunnelAddress address{};
    TunnelAddress gateway{};       // of a DPDK device; zeros if all peers are on its link
    std::uint32_t port = 0;        // of the first worker; 0 lets the kernel choose
    std::uint32_t stray_slot = 0;  // counts the datagrams that are from no peer
};

// Each worker talks to the worker of the same number there.
struct TunnelPeer {
    std::uint32_t machine = 0;
    TunnelAddress address{};
    std::array<std::uint16_t, 64> ports{};  // by worker
    std::uint32_t is_device = 0;            // then no kernel there takes datagrams in one piece

    bool operator==(const TunnelPeer&) const = default;
};

struct TunnelPath {
    std::uint32_t machine = 0;
    std::uint32_t mtu = 0;         // of IP packets to that machine; 0 if it does not answer
    std::uint64_t round_trip = 0;  // the least, in nanoseconds
};

}  // namespace waypost
