// A generator and its receivers, set up in a lab or on a pair of interfaces.
#pragma once

#include <unordered_map>

#include "control/fabric/forwarder.h"
#include "control/plan/plan.h"
#include "control/system/polling_thread.h"
#include "control/traffic/tester.h"

namespace waypost::traffic {

// What was measured, for those who read a result later.
struct Subject {
    std::string lab;       // empty between two interfaces
    std::string topology;  // as the user named it, if that is known
    std::size_t nodes = 0;
    std::size_t links = 0;
    std::string scheme;                           // whose tables forward
    std::string planned_scheme;                   // of a lab's plan, for which another may stand in
    std::map<std::string, std::string> settings;  // of the scheme
    std::string dataplane;
    std::vector<std::string> timings;  // of the links on the way, where they have any
    std::string from;
    std::vector<std::string> to;
};

struct Rig {
    std::shared_ptr<void> lab;  // whose backends the tester speaks through
    FileDescriptor turn;        // a lock that keeps other measurements out of the lab
    std::unique_ptr<Tester> tester;
    std::size_t destinations = 0;
    std::size_t pairs = 0;
    double line_rate = 0;  // bits a second, or 0 if the driver does not say
    // Whether that is the rate of a lab's slowest link on the way, which has no gaps between
    // frames.
    bool rate_is_set = false;
    double jitter = 0;        // in seconds: by how much the delays of two frames can differ
    std::string link;         // the kind that is measured: memory, veth, or a NIC's driver
    std::string description;  // of the path: drivers and modes
    Subject subject;
    std::vector<std::string> warnings;
    bool on_hardware = false;
    // Where each link's load is measured: the hosts at its ends, once for each direction.
    std::vector<std::pair<std::uint32_t, std::uint32_t>> links;
    std::unordered_map<std::uint32_t, Identity> nodes;  // by host
    // Where a lab has links that drop frames: Trial::link_overflows and link_losses, since it
    // began.
    std::function<std::pair<std::uint64_t, std::uint64_t>()> link_drops;
    std::unique_ptr<PollingThread> first_hop;

    // Then one core makes, forwards and checks the frames, and nothing copies them.
    bool in_memory() const { return link == "memory"; }
};

// Between all nodes of a lab in memory.
Rig all_pairs_rig(const std::string& lab_name, std::uint64_t seed);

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
    std::string local;  // ours on that link; empty for the interface's
    // Through a DPDK forwarder, which PCI and virtual devices always need.
    bool on_dpdk = false;
    ForwarderOptions forwarder;
    std::uint32_t device_mtu = 1500;

    bool needs_dpdk() const;
};

Rig interface_rig(const Plan& plan, const Bench& bench);
// The part of that for DPDK.
Rig port_rig(std::vector<Frame> destinations, const Bench& bench);

}  // namespace waypost::traffic
