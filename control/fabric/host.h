// A node's host interface, which carries the node's IP addresses. It is one end of a veth whose
// other end is a link of the data plane, or the TAP interface of a forwarder.
#pragma once

#include "control/core/subnets.h"
#include "control/fabric/dataplane.h"
#include "control/system/netlink.h"

namespace waypost {

inline constexpr const char* edge_interface = "waypost-edge";

// What a link must carry beyond the IP packet, whatever the scheme.
inline constexpr std::uint32_t header_allowance = WP_HEADER_ROOM;
// IPv6 needs the first. XDP and AF_XDP keep a frame in one page, which sets the second.
inline constexpr std::uint32_t least_host_mtu = 1280;
inline constexpr std::uint32_t greatest_host_mtu = 3200;

struct Host {
    std::uint32_t number;
    std::uint32_t mtu;
    Subnets subnets;
    bool routes_outside = false;  // it sends all other IPv4 into the network too
    std::string elsewhere;        // the namespace of its interface, if that is not the node's
};

// Stops an interface (or, named "default", all later ones) from chattering in IPv6.
void disable_ipv6(const std::string& interface);

// These work in the calling thread's namespace.

// Makes the veth, and configures the host's end.
void create_host_interface(Netlink& netlink, const Host& host, int edge_index);
// Makes the veth again unless it is whole, and configures the host's end.
void mend_host_interface(Netlink& netlink, const Host& host, int edge_index);
// Gives the host interface whatever it lacks of its addresses and routes, and brings it up.
void configure_host_interface(Netlink& netlink, const Host& host);

// How the host interface differs from that, each as words that follow its name.
std::vector<std::string> host_differences(Netlink& netlink, const Host& host);
// Removes the host interface, even under another name, and no interface of anybody else.
void remove_host_interface(Netlink& netlink, std::uint32_t host);
// Sentences that name this machine's own networks that share addresses with the hosts, and any
// lack of IPv6. Interfaces in `own` do not count.
std::vector<std::string> address_warnings(const Subnets& subnets, const std::vector<int>& own = {});

// Lets TCP's buffers grow to this size in the calling thread's namespace, if their limit is lower.
void allow_tcp_buffers(std::uint64_t bytes);

LinkSetup edge_setup(std::uint32_t host, std::uint32_t slot, int edge_index, std::uint32_t mtu);

}  // namespace waypost
