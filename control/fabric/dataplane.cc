#include "control/fabric/dataplane.h"

#include <arpa/inet.h>

#include <algorithm>

#include "control/core/error.h"

namespace waypost {

wp_link plain_link(std::uint32_t host, const Mac& own, const Mac& peer, std::uint32_t mtu) {
    wp_link link{.flags = WP_LINK_USED, .node = host, .mtu = mtu};
    std::copy(own.begin(), own.end(), link.own_mac);
    std::copy(peer.begin(), peer.end(), link.peer_mac);
    return link;
}

void check_udp_port(std::uint32_t udp_port) {
    if (udp_port < 1 || udp_port > UINT16_MAX) {
        throw InputError("--udp-port must be from 1 to 65535");
    }
}

void make_udp(wp_link& link, std::uint32_t own_ip, std::uint32_t peer_ip, std::uint32_t udp_port) {
    check_udp_port(udp_port);
    link.flags |= WP_LINK_UDP;
    link.own_ip = own_ip;
    link.peer_ip = peer_ip;
    link.gateway_ip = peer_ip;
    link.udp_port = htons(udp_port);
}

std::string af_xdp_device(const std::string& interface, std::uint32_t queues) {
    // Busy polling would leave a veth's frames waiting while the worker sleeps.
    return fmt::format("net_af_xdp_{0},iface={0},queue_count={1},busy_budget=0", interface, queues);
}

}  // namespace waypost
