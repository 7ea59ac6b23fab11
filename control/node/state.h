// What an attached node consists of, as its folder records it. A network namespace has one at most.
#pragma once

#include "control/fabric/devices.h"

namespace waypost::node {

// A port stays tied to its neighbor when a new plan numbers the ports anew.
struct Binding : Device {
    std::string neighbor;  // its id
    std::uint32_t slot = 0;
    Mac peer_mac = broadcast_mac;  // stands for "learn it"
    // On a UDP link, in network byte order.
    std::uint32_t own_ip = 0;
    std::uint32_t peer_ip = 0;
    std::uint32_t gateway_ip = 0;
};

struct State {
    std::string id;
    std::uint32_t host = 0;  // the node's place in the plan
    Plane plane = Plane::xdp;
    ForwarderOptions forwarder;
    std::uint32_t udp_port = 0;  // 0 on plain Ethernet
    std::vector<Binding> bindings;
    Binding edge;  // without a device where the host is this machine itself
    Subnets subnets;
    std::uint32_t mtu = 0;  // of the host's packets
    int edge_index = 0;     // of the veth to this machine's own host interface
    std::uint32_t program_id = 0;
    bool generic = false;
    bool traces_losses = false;  // see xdp::Program::count_driver_losses
    bool complete = false;
    std::uint8_t epoch = 0;
    bool has_next = false;  // next_epoch is installed, and not yet in use
    std::uint8_t next_epoch = 0;
    std::string epoch_file;
    std::uint64_t hello_nanoseconds =
        50'000'000;  // between hellos on UDP links, if it is protected

    bool has_edge_device() const { return !edge.device.empty(); }
    Host as_host() const { return {host, mtu, subnets}; }
    // Those with a device, the edge among them. Ports that share a device are all there.
    std::vector<Binding*> connected();
    // The first binding on each device.
    std::vector<Binding> devices() const;
};

std::string state_text(const State& state);
State parse_state(const std::string& text);

}  // namespace waypost::node
