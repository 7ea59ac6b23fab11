// What only an interface's driver knows or sets, in the calling thread's network namespace.
#pragma once

#include <cstdint>
#include <string>

namespace waypost {

// Makes a veth fit to face XDP. It then computes its checksums and cuts its segments, which XDP
// cannot do for it; and GRO gives it the receive queue that a redirect into it needs.
void prepare_for_xdp_peer(const std::string& interface);

// Frames that a veth took in and then lost, as when an AF_XDP socket is full.
std::uint64_t veth_receive_drops(const std::string& interface);

// Empty and 0 where the driver does not say.
std::string driver_of(const std::string& interface);
std::uint32_t megabits_of(const std::string& interface);

// Whether it sits on a bus, and so has a cable whose carrier takes time.
bool is_hardware(const std::string& interface);
// False only if the driver says that it spreads UDP over its queues by the addresses alone.
bool hashes_udp_ports(const std::string& interface);

struct Queues {
    std::uint32_t receiving;
    std::uint32_t paired;  // with a transmit queue
};

Queues queues_of(const std::string& interface);

}  // namespace waypost
