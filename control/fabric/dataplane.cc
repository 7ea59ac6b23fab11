#include "control/fabric/dataplane.h"

#include <fmt/core.h>

#include <algorithm>

namespace waypost {

wp_link plain_link(std::uint32_t host, const Mac& own, const Mac& peer, std::uint32_t mtu) {
    wp_link link{.flags = WP_LINK_USED, .node = host, .mtu = mtu};
    std::copy(own.begin(), own.end(), link.own_mac);
    std::copy(peer.begin(), peer.end(), link.peer_mac);
    return link;
}

std::string af_xdp_device(const std::string& interface, std::uint32_t queues) {
    // Busy polling would leave a veth's frames waiting while the worker sleeps.
    return fmt::format("net_af_xdp_{0},iface={0},queue_count={1},busy_budget=0", interface, queues);
}

}  // namespace waypost
