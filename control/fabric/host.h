// A node's host interface: a veth whose one end carries the node's IP addresses, and whose other
// end, the edge, is a link of its data plane.
#pragma once

#include "control/fabric/dataplane.h"
#include "control/system/netlink.h"

namespace waypost {

inline constexpr const char* host_interface = "waypost0";
inline constexpr const char* edge_interface = "waypost-edge";

// What a link must carry beyond the IP packet, whatever the scheme.
inline constexpr std::uint32_t header_allowance = sizeof(wp_header) + 4 * (WP_MAX_WORDS - 1);
// IPv6 needs the first. XDP and AF_XDP keep a frame in one page, which sets the second.
inline constexpr std::uint32_t least_host_mtu = 1280;
inline constexpr std::uint32_t greatest_host_mtu = 3200;

// In network byte order.
std::uint32_t host_ipv4(std::uint32_t host);
std::string host_ipv6(std::uint32_t host);

// Stops an interface (or, named "default", all later ones) from chattering in IPv6.
void disable_ipv6(const std::string& interface);

// Makes the veth in the calling thread's namespace, with its addresses and routes.
void create_host_interface(Netlink& netlink, std::uint32_t host, int edge_index, std::uint32_t mtu);
LinkSetup edge_setup(std::uint32_t host, std::uint32_t slot, int edge_index, std::uint32_t mtu);

}  // namespace waypost
