// A generator and its receivers, set up in a lab or on a pair of interfaces.
#pragma once

#include "control/fabric/dataplane.h"
#include "control/plan/plan.h"
#include "control/traffic/generator.h"
#include "xdp/receiver.h"

namespace waypost::traffic {

struct Rig {
    xdp::Receiver receiver;
    std::unique_ptr<Generator> generator;
    std::vector<Frame> destinations;
    wp_link link{};           // that frames leave on
    double line_rate = 0;     // bits a second, or 0 if the driver does not say
    std::string description;  // of the path: drivers and modes
    std::vector<std::string> warnings;
};

// From a node to others; to all others if `to` is empty.
Rig lab_rig(const std::string& lab_name, const std::string& from,
            const std::vector<std::string>& to);

// The device under test runs the node `through`. Frames go to all that it sends on port `exit`.
struct Bench {
    std::string transmit;
    std::string receive;
    std::string through;
    std::uint32_t exit = 2;
    std::uint32_t epoch = 0;
    std::string mac;   // of the device; empty for broadcast
    std::string peer;  // its IPv4 address, for a UDP link
    std::uint32_t udp_port = default_udp_port;
};

Rig interface_rig(const Plan& plan, const Bench& bench);

}  // namespace waypost::traffic
