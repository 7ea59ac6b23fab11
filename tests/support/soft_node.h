// One node's data plane in plain memory, for tests of the forwarding step.
#pragma once

#include <string>
#include <vector>

#include "control/plan/plan.h"
#include "dataplane/node_state.h"

namespace waypost::test {

struct Stepped {
    std::uint32_t outcome;  // as wp_step returns it
    std::string bytes;
    bool operator==(const Stepped&) const = default;
};

class SoftNode final : Observer {
public:
    // Port p has the slot host_slot + p, and node n the host number n.
    static constexpr std::uint32_t host_slot = 20;
    static constexpr std::uint8_t epoch = 7;

    SoftNode(const Plan& plan, Node node, Simd simd = choose_simd());

    Stepped step(const std::string& frame, std::uint32_t slot);
    std::vector<Stepped> burst(const std::vector<std::string>& frames, std::uint32_t slot);

    Words image;
    Words directory;
    NodeState state;
    std::vector<wp_counters> counters = std::vector<wp_counters>(max_slots);

private:
    World world();
    void heard(std::uint32_t slot, const std::uint8_t* mac) override;
    bool captured(std::uint32_t /*slot*/, const Packet& /*packet*/) override { return true; }
};

// An Ethernet frame with a UDP datagram to a host's address, in IPv4 or IPv6.
std::string ip_frame(int version, std::uint32_t to_host, std::size_t payload = 8,
                     std::uint16_t port = 9);

}  // namespace waypost::test
