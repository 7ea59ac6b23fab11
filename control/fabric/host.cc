#include "control/fabric/host.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <set>

#include "control/system/ethtool.h"
#include "control/system/machine.h"
#include "control/system/namespaces.h"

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

constexpr const char* everywhere = "0.0.0.0/0";

bool kernel_has_ipv6() {
    return std::filesystem::exists("/proc/sys/net/ipv6");
}

// Does nothing where /proc/sys is read-only, as in many containers.
void set_ipv6(const std::string& interface, const std::string& setting, int value) {
    std::ofstream("/proc/sys/net/ipv6/conf/" + interface + "/" + setting) << value;
}

bool has_ipv6() {
    return system_value(fmt::format("/proc/sys/net/ipv6/conf/{}/disable_ipv6", host_interface)) ==
           "0";
}

void at_host(Netlink& here, const Host& host, const std::function<void(Netlink&)>& work) {
    if (host.elsewhere.empty()) {
        work(here);
        return;
    }
    const InNamespace there(host.elsewhere);
    Netlink netlink;
    work(netlink);
}

}  // namespace

void disable_ipv6(const std::string& interface) {
    set_ipv6(interface, "disable_ipv6", 1);
}

void create_host_interface(Netlink& netlink, const Host& host, int edge_index) {
    const FileDescriptor far =
        host.elsewhere.empty() ? FileDescriptor() : open_namespace(host.elsewhere);
    netlink.add_veth({edge_interface, edge_mac(host.number), edge_index},
                     {host_interface, host_mac(host.number), 0, far.get()}, host.mtu);
    disable_ipv6(edge_interface);
    at_host(netlink, host, [](Netlink&) { prepare_for_xdp_peer(host_interface); });
    // An interface that comes up second has its carrier, and so can send at once.
    netlink.set_up(edge_index, true, false);
    at_host(netlink, host, [&](Netlink& there) { configure_host_interface(there, host); });
}

void mend_host_interface(Netlink& netlink, const Host& host, int edge_index) {
    const std::optional<Interface> edge = netlink.find(edge_index);
    bool whole = edge && edge->name == edge_interface && edge->mtu == host.mtu;
    at_host(netlink, host, [&](Netlink& there) {
        whole &= there.find(host_interface).has_value();
        if (!whole) {
            remove_host_interface(there, host.number);
        }
    });
    if (whole) {
        netlink.set_up(edge_index, true);
        at_host(netlink, host, [&](Netlink& there) { configure_host_interface(there, host); });
    } else {
        remove_host_interface(netlink, host.number);
        create_host_interface(netlink, host, edge_index);
    }
}

void configure_host_interface(Netlink& netlink, const Host& host) {
    const Interface interface = netlink.require(host_interface);
    const int index = interface.index;
    if (interface.mac != host_mac(host.number) || interface.mtu != host.mtu) {
        netlink.set_mac_and_mtu(index, host_mac(host.number), host.mtu);
    }
    // With no link-local address and no routers to solicit, the host sends only what users send.
    netlink.forgo_link_local_address(index);
    set_ipv6(host_interface, "accept_ra", 0);
    set_ipv6(host_interface, "disable_ipv6", 0);
    netlink.set_up(index, true, false);
    const Subnets& subnets = host.subnets;
    netlink.add_address(index, subnets.ipv4_of(host.number));
    netlink.add_neighbor(index, subnets.ipv4_gateway(), edge_mac(host.number));
    netlink.add_route(index, subnets.ipv4_network(), subnets.ipv4_gateway(),
                      subnets.ipv4_of(host.number));
    if (host.routes_outside) {
        netlink.add_route(index, everywhere, subnets.ipv4_gateway(), subnets.ipv4_of(host.number));
    }
    if (has_ipv6()) {
        netlink.add_address(index, subnets.ipv6_of(host.number));
        netlink.add_neighbor(index, ipv6_gateway, edge_mac(host.number));
        netlink.add_route(index, subnets.ipv6_network(), ipv6_gateway);
    }
}

std::vector<std::string> host_differences(Netlink& netlink, const Host& host) {
    const std::optional<Interface> interface = netlink.find(host_interface);
    if (!interface || !interface->up) {
        return {interface ? "is down" : "is gone"};
    }
    std::vector<std::string> found;
    if (interface->mac != host_mac(host.number)) {
        found.emplace_back("has another MAC address");
    }
    if (interface->mtu != host.mtu) {
        found.push_back(fmt::format("has an MTU of {}, and not {}", interface->mtu, host.mtu));
    }
    const auto expect = [&](const std::vector<InterfaceNetwork>& present, const char* lack,
                            const std::string& wanted) {
        if ((wanted.find(':') == std::string::npos || kernel_has_ipv6()) &&
            std::ranges::none_of(present, [&](const InterfaceNetwork& each) {
                return each.interface == interface->index &&
                       each.text.substr(0, each.text.find('/')) ==
                           wanted.substr(0, wanted.find('/'));
            })) {
            found.push_back(lack + wanted);
        }
    };
    const Subnets& subnets = host.subnets;
    const std::vector<InterfaceNetwork> addresses = netlink.addresses();
    const std::vector<InterfaceNetwork> routes = netlink.routes();
    expect(addresses, "lacks its address ", subnets.ipv4_of(host.number));
    expect(addresses, "lacks its address ", subnets.ipv6_of(host.number));
    expect(routes, "lacks its route to ", subnets.ipv4_network());
    expect(routes, "lacks its route to ", subnets.ipv6_network());
    if (host.routes_outside) {
        expect(routes, "lacks its route to ", everywhere);
    }
    return found;
}

void remove_host_interface(Netlink& netlink, std::uint32_t host) {
    for (const Interface& interface : netlink.interfaces()) {
        if (interface.mac == host_mac(host) || interface.mac == edge_mac(host)) {
            netlink.remove(interface.index);
        }
    }
}

std::vector<std::string> address_warnings(const Subnets& subnets, const std::vector<int>& own) {
    Netlink netlink;
    std::vector<InterfaceNetwork> networks = netlink.addresses();
    std::ranges::copy(netlink.routes(), std::back_inserter(networks));
    std::vector<std::string> warnings;
    std::set<int> named(own.begin(), own.end());
    for (const auto& [index, network] : networks) {
        const std::optional<Interface> interface = netlink.find(index);
        if (!network.ends_with("/0") && subnets.overlap(network) && interface &&
            interface->name != host_interface && named.insert(index).second) {
            warnings.push_back(
                fmt::format("warning: this machine's own network {} on {} overlaps the hosts' "
                            "addresses in {}; move those with --subnet",
                            network, interface->name,
                            network.find(':') == std::string::npos ? subnets.ipv4_network()
                                                                   : subnets.ipv6_network()));
        }
    }
    if (!kernel_has_ipv6()) {
        warnings.emplace_back("this kernel has no IPv6, so the hosts get only IPv4");
    }
    return warnings;
}

void allow_tcp_buffers(std::uint64_t bytes) {
    for (const char* path : {"/proc/sys/net/ipv4/tcp_rmem", "/proc/sys/net/ipv4/tcp_wmem"}) {
        std::uint64_t least = 0;
        std::uint64_t usual = 0;
        std::uint64_t most = 0;
        if (std::ifstream(path) >> least >> usual >> most && most < bytes) {
            std::ofstream(path) << fmt::format("{} {} {}", least, usual, bytes);
        }
    }
}

LinkSetup edge_setup(std::uint32_t host, std::uint32_t slot, int edge_index, std::uint32_t mtu) {
    wp_link link = plain_link(host, edge_mac(host), host_mac(host), mtu);
    link.flags |= WP_LINK_HOST;
    return {slot, link, edge_index, af_xdp_device(edge_interface)};
}

}  // namespace waypost
