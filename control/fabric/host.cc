#include "control/fabric/host.h"

#include <arpa/inet.h>

#include <fstream>

#include "control/system/ethtool.h"
#include "dataplane/image.h"

namespace waypost {
namespace {

// The host sends everything to this pretended router, so that its neighbor table, whose size
// limit all namespaces share, needs no entry for each destination.
constexpr const char* ipv4_gateway = "198.19.255.254";
constexpr const char* ipv6_gateway = "fe80::1";

Mac host_mac(std::uint32_t host) {
    return local_mac('H', host);
}

Mac edge_mac(std::uint32_t host) {
    return local_mac('E', host);
}

// Fails where the kernel has no IPv6.
bool set_ipv6(const std::string& interface, const std::string& setting, int value) {
    std::ofstream file("/proc/sys/net/ipv6/conf/" + interface + "/" + setting);
    return static_cast<bool>(file << value << std::flush);
}

}  // namespace

std::uint32_t host_ipv4(std::uint32_t host) {
    return htonl(WP_IPV4_BASE + host);
}

std::string host_ipv6(std::uint32_t host) {
    const std::uint32_t address[] = {htonl(WP_IPV6_PREFIX), 0, 0, htonl(host + 1)};
    char text[INET6_ADDRSTRLEN];
    return inet_ntop(AF_INET6, address, text, sizeof text);
}

void disable_ipv6(const std::string& interface) {
    set_ipv6(interface, "disable_ipv6", 1);
}

void create_host_interface(Netlink& netlink, std::uint32_t host, int edge_index,
                           std::uint32_t mtu) {
    netlink.add_veth({edge_interface, edge_mac(host), edge_index}, {host_interface, host_mac(host)},
                     mtu);
    disable_ipv6(edge_interface);
    // With no link-local address and no routers to solicit, the host sends only what users send.
    constexpr int no_generated_address = 1;
    const bool has_ipv6 = set_ipv6(host_interface, "addr_gen_mode", no_generated_address) &&
                          set_ipv6(host_interface, "accept_ra", 0) &&
                          set_ipv6(host_interface, "disable_ipv6", 0);
    prepare_for_xdp_peer(host_interface);

    // An interface that comes up second has its carrier, and so can send at once.
    const int index = netlink.require(host_interface).index;
    netlink.set_up(edge_index, true, false);
    netlink.set_up(index, true, false);
    netlink.add_address(index, ipv4_text(host_ipv4(host)));
    netlink.add_neighbor(index, ipv4_gateway, edge_mac(host));
    netlink.add_route(index, "198.18.0.0/15", ipv4_gateway);
    if (has_ipv6) {
        netlink.add_address(index, host_ipv6(host));
        netlink.add_neighbor(index, ipv6_gateway, edge_mac(host));
        netlink.add_route(index, host_ipv6(UINT32_MAX) + "/96", ipv6_gateway);
    }
}

LinkSetup edge_setup(std::uint32_t host, std::uint32_t slot, int edge_index, std::uint32_t mtu) {
    wp_link link = plain_link(host, edge_mac(host), host_mac(host), mtu);
    link.flags |= WP_LINK_HOST;
    return {slot, link, edge_index, af_xdp_device(edge_interface)};
}

}  // namespace waypost
