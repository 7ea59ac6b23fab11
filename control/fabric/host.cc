#include "control/fabric/host.h"

#include <fstream>

#include "control/system/ethtool.h"

namespace waypost {
namespace {

// The host sends everything to a pretended router, so that its neighbor table, whose size
// limit all namespaces share, needs no entry for each destination.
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

void disable_ipv6(const std::string& interface) {
    set_ipv6(interface, "disable_ipv6", 1);
}

void create_host_interface(Netlink& netlink, const Host& host, int edge_index) {
    netlink.add_veth({edge_interface, edge_mac(host.number), edge_index},
                     {host_interface, host_mac(host.number)}, host.mtu);
    disable_ipv6(edge_interface);
    prepare_for_xdp_peer(host_interface);
    // An interface that comes up second has its carrier, and so can send at once.
    netlink.set_up(edge_index, true, false);
    configure_host_interface(netlink, host);
}

void configure_host_interface(Netlink& netlink, const Host& host) {
    // With no link-local address and no routers to solicit, the host sends only what users send.
    constexpr int no_generated_address = 1;
    const bool has_ipv6 = set_ipv6(host_interface, "addr_gen_mode", no_generated_address) &&
                          set_ipv6(host_interface, "accept_ra", 0) &&
                          set_ipv6(host_interface, "disable_ipv6", 0);
    const Interface interface = netlink.require(host_interface);
    const int index = interface.index;
    if (interface.mac != host_mac(host.number) || interface.mtu != host.mtu) {
        netlink.set_mac_and_mtu(index, host_mac(host.number), host.mtu);
    }
    netlink.set_up(index, true, false);
    const Subnets& subnets = host.subnets;
    netlink.add_address(index, subnets.ipv4_of(host.number));
    netlink.add_neighbor(index, subnets.ipv4_gateway(), edge_mac(host.number));
    netlink.add_route(index, subnets.ipv4_network(), subnets.ipv4_gateway());
    if (has_ipv6) {
        netlink.add_address(index, subnets.ipv6_of(host.number));
        netlink.add_neighbor(index, ipv6_gateway, edge_mac(host.number));
        netlink.add_route(index, subnets.ipv6_network(), ipv6_gateway);
    }
}

LinkSetup edge_setup(std::uint32_t host, std::uint32_t slot, int edge_index, std::uint32_t mtu) {
    wp_link link = plain_link(host, edge_mac(host), host_mac(host), mtu);
    link.flags |= WP_LINK_HOST;
    return {slot, link, edge_index, af_xdp_device(edge_interface)};
}

}  // namespace waypost
