// What an attached node consists of, as its folder records it. A network namespace has one at most.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "control/core/addresses.h"
#include "control/fabric/forwarder.h"

namespace waypost::node {

// A port stays tied to its neighbor when a new plan numbers the ports anew.
struct Binding {
    std::string neighbor;  // its id
    std::string device;    // an interface, or a DPDK device; empty for an unconnected port
    int index = 0;         // of an interface
    bool was_up = true;
    std::uint32_t mtu = 0;
    std::uint32_t slot = 0;
    Mac own_mac{};
    Mac peer_mac = broadcast_mac;  // stands for "learn it"
    // On a UDP link, in network byte order.
    std::uint32_t own_ip = 0;
    std::uint32_t peer_ip = 0;
    std::uint32_t gateway_ip = 0;
};

struct State {
    std::string id;
    std::uint32_t host = 0;  // the node's place in the plan
    bool on_dpdk = false;
    ForwarderOptions forwarder;
    std::uint32_t udp_port = 0;  // 0 on plain Ethernet
    std::vector<Binding> bindings;
    std::uint32_t mtu = 0;  // of the host interface
    int edge_index = 0;
    std::uint32_t program_id = 0;
    bool generic = false;
    bool complete = false;
    std::uint8_t epoch = 0;
    bool has_next = false;  // the following epoch is installed, and not yet in use
};

std::string state_text(const State& state);
State parse_state(const std::string& text);

}  // namespace waypost::node
