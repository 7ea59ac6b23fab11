// A plan's nodes as a user-space forwarder holds them, for a Stepper or a SoftForwarder.
#pragma once

#include "control/plan/plan.h"
#include "tests/support/soft_forwarder.h"

namespace waypost::test {

// One node, with a device on each link. Node n has the host number n.
struct SoftNode {
    // Port p has the slot host_slot + p.
    static constexpr std::uint32_t host_slot = 20;
    static constexpr std::uint8_t epoch = 7;
    static constexpr std::uint32_t slot_count = host_slot + 16;

    SoftNode(const Plan& plan, Node node);

    // Throws BadImage.
    void install(const Words& tables);
    wp_link& link(std::uint32_t slot) { return state.ends[slot].link; }

    NodeImage image;
    NetworkState state;
};

// All nodes, with links in memory and a device for each host.
class MemoryNetwork {
public:
    // A fresh lab gives a node's ports slots in a row; one that has changed may not.
    enum class Slots { in_a_row, backwards };

    explicit MemoryNetwork(const Plan& plan, Simd simd = choose_simd(),
                           Slots slots = Slots::in_a_row);

    static std::uint32_t host_slot(Node node) { return 1 + node.value; }
    std::uint32_t slot(Node node, Port port) const {
        return first_slots_[node] + step_ * (port.value - 1);
    }
    // The plan must have the same graph.
    void install(const Plan& plan, std::uint8_t epoch);

    NetworkState state;

private:
    NodeMap<std::uint32_t> first_slots_;
    std::uint32_t step_;
    Simd simd_;
};

// An Ethernet frame with a UDP datagram to a host's address, in IPv4 or IPv6.
std::string ip_frame(int version, std::uint32_t to_host, std::size_t payload = 8,
                     std::uint16_t port = 9);

// A large segment as a host hands it over, with the stream's bytes from `offset` on.
SoftForwarder::HostsFrame tcp_segment(int version, std::uint32_t to_host, std::uint32_t offset,
                                      std::size_t payload, std::uint16_t segment_size);

}  // namespace waypost::test
