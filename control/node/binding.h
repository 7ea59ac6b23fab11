// Turns what a user asks of `node attach` into a state, and changes nothing.
#pragma once

#include <map>

#include "control/fabric/dataplane.h"
#include "control/node/state.h"
#include "control/plan/plan.h"

namespace waypost::node {

using ByPort = std::map<std::uint32_t, std::string>;

struct Request {
    std::string node;
    Plane plane = Plane::xdp;
    bool udp = false;
    bool replace = false;  // another XDP program
    ByPort devices;
    std::string edge;
    ByPort macs;  // port 0 is the edge
    ByPort own_ips;
    ByPort peer_ips;
    ByPort gateways;
    std::uint32_t udp_port = default_udp_port;
    std::uint32_t device_mtu = 1500;  // of DPDK devices
    std::optional<std::uint32_t> epoch;
    std::string epoch_file;
    std::optional<double> hello_seconds;
    Subnets subnets;
    ForwarderOptions forwarder;
};

// Throws InputError for whatever would not work.
State bind(const Plan& plan, const Request& request);

// Takes up what has become of the interfaces since: their indexes, names, addresses and MTUs.
void bind_again(State& state);

}  // namespace waypost::node
