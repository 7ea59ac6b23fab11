// What the ports of running nodes have counted.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "control/system/netlink.h"
#include "dataplane/abi/state.h"

namespace waypost {

struct PortStatistics {
    std::uint32_t port = 0;  // 0 is the host interface
    std::string peer;        // the id of the node at the far end
    std::uint64_t received = 0;
    std::uint64_t sent = 0;
    std::uint64_t passed = 0;
    std::uint64_t stepped = 0;                   // of those received, which missed the fast path
    std::uint64_t marked = 0;                    // with ECN, by the queue of a link in memory
    std::uint64_t queued_bytes = 0;              // that wait in that queue now
    std::uint64_t received_bytes = 0;            // in memory, only while they are metered
    std::uint64_t rate = 0;                      // that its link is set to, in bits a second
    std::uint64_t detoured = 0;                  // sent round the port's link
    bool dead = false;                           // its node takes the link for that
    std::map<std::string, std::uint64_t> drops;  // by reason, without those at 0
    std::optional<std::uint8_t> other_epoch;     // of a frame that was dropped for its epoch

    PortStatistics(std::uint32_t number, std::string far_end, const wp_counters& counters);
    // Frames that a veth lost out of the data plane's sight, under the reason "driver".
    void add_driver_drops(Netlink& netlink, const std::string& interface);
    // Such as "loss 3, link_queue 12".
    std::string drops_text() const;
};

struct NodeStatistics {
    std::string id;
    std::string name;
    std::string ipv4;
    bool alive = true;
    std::vector<PortStatistics> ports;
    std::uint8_t epoch = 0;
    std::vector<std::string> differences;  // from what was set up
    std::vector<std::string> advice;
};

std::string prometheus_text(const std::string& lab, const std::vector<NodeStatistics>& nodes);

}  // namespace waypost
