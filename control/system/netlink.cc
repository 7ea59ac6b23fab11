#include "control/system/netlink.h"

#include <linux/if.h>
#include <linux/if_arp.h>
#include <netlink/route/addr.h>
#include <netlink/route/link.h>
#include <netlink/route/link/veth.h>
#include <netlink/route/neighbour.h>
#include <netlink/route/route.h>

#include <cstring>

#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost {
namespace {

template <typename Object>
using Owned = std::unique_ptr<Object, void (*)(Object*)>;

void check(int result, const std::string& purpose) {
    if (result < 0) {
        throw Failure("cannot {}: {}; see `waypost doctor`", purpose, nl_geterror(result));
    }
}

Owned<nl_addr> address_of(const std::string& text) {
    nl_addr* address = nullptr;
    check(nl_addr_parse(text.c_str(), AF_UNSPEC, &address), "read the address " + text);
    return {address, nl_addr_put};
}

Owned<nl_addr> address_of(const Mac& mac) {
    return {nl_addr_build(AF_LLC, mac.data(), mac.size()), nl_addr_put};
}

template <typename Value>
Value value_of(nl_addr* address) {
    Value value{};
    if (address != nullptr && nl_addr_get_len(address) == sizeof value) {
        std::memcpy(&value, nl_addr_get_binary_addr(address), sizeof value);
    }
    return value;
}

void describe(rtnl_link* link, const VethEnd& end, std::uint32_t mtu) {
    rtnl_link_set_name(link, end.name.c_str());
    rtnl_link_set_addr(link, address_of(end.mac).get());
    rtnl_link_set_ifindex(link, end.index);
    rtnl_link_set_mtu(link, mtu);
    // Else the kernel makes a queue for each CPU, and takes a long time to shrink them to one.
    rtnl_link_set_num_rx_queues(link, 1);
    rtnl_link_set_num_tx_queues(link, 1);
    if (end.namespace_ >= 0) {
        rtnl_link_set_ns_fd(link, end.namespace_);
    }
}

}  // namespace

Netlink::Netlink() : socket_(nl_socket_alloc(), nl_socket_free) {
    check(nl_connect(socket_.get(), NETLINK_ROUTE), "open a netlink socket");
}

void Netlink::add_veth(const VethEnd& first, const VethEnd& second, std::uint32_t mtu) {
    const Owned<rtnl_link> link(rtnl_link_veth_alloc(), rtnl_link_put);
    const Owned<rtnl_link> peer(rtnl_link_veth_get_peer(link.get()), rtnl_link_put);
    describe(link.get(), first, mtu);
    describe(peer.get(), second, mtu);
    check(rtnl_link_add(socket_.get(), link.get(), NLM_F_CREATE | NLM_F_EXCL),
          "make the veth " + first.name + ", which needs CONFIG_VETH");
}

void Netlink::remove(const std::string& name) {
    const Owned<rtnl_link> link(rtnl_link_alloc(), rtnl_link_put);
    rtnl_link_set_name(link.get(), name.c_str());
    const int result = rtnl_link_delete(socket_.get(), link.get());
    check(result == -NLE_NODEV ? 0 : result, "remove " + name);
}

void Netlink::set_up(int interface, bool up, bool resolves_neighbors) {
    ifinfomsg change{};
    change.ifi_index = interface;
    change.ifi_change = IFF_UP | (resolves_neighbors ? 0 : IFF_NOARP);
    change.ifi_flags = change.ifi_change & (up ? ~0U : ~unsigned{IFF_UP});
    const std::string purpose = fmt::format("set interface {} {}", interface, up ? "up" : "down");
    check(nl_send_simple(socket_.get(), RTM_SETLINK, 0, &change, sizeof change), purpose);
    check(nl_wait_for_ack(socket_.get()), purpose);
}

void Netlink::set_mac_and_mtu(int interface, const Mac& mac, std::uint32_t mtu) {
    const Owned<rtnl_link> link(rtnl_link_alloc(), rtnl_link_put);
    const Owned<rtnl_link> change(rtnl_link_alloc(), rtnl_link_put);
    rtnl_link_set_ifindex(link.get(), interface);
    rtnl_link_set_addr(change.get(), address_of(mac).get());
    rtnl_link_set_mtu(change.get(), mtu);
    check(rtnl_link_change(socket_.get(), link.get(), change.get(), 0),
          "set an interface's MAC address and MTU");
}

std::optional<Interface> Netlink::find(const std::string& name) {
    return name.empty() || name.size() >= IFNAMSIZ ? std::nullopt : find(0, name.c_str());
}

std::optional<Interface> Netlink::find(int index) {
    return index > 0 ? find(index, nullptr) : std::nullopt;
}

std::optional<Interface> Netlink::find(int index, const char* name) {
    rtnl_link* found = nullptr;
    const int result = rtnl_link_get_kernel(socket_.get(), index, name, &found);
    if (result == -NLE_NODEV || result == -NLE_OBJ_NOTFOUND) {
        return std::nullopt;
    }
    check(result, "look up an interface");
    const Owned<rtnl_link> link(found, rtnl_link_put);
    return Interface{rtnl_link_get_ifindex(found),
                     rtnl_link_get_name(found),
                     value_of<Mac>(rtnl_link_get_addr(found)),
                     rtnl_link_get_mtu(found),
                     (rtnl_link_get_flags(found) & IFF_UP) != 0,
                     rtnl_link_get_arptype(found) == ARPHRD_ETHER,
                     rtnl_link_get_stat(found, RTNL_LINK_RX_PACKETS),
                     rtnl_link_get_stat(found, RTNL_LINK_TX_DROPPED)};
}

Interface Netlink::require(const std::string& name) {
    const std::optional<Interface> found = find(name);
    if (!found) {
        throw InputError("no interface is named '{}'{}; `ip link` lists them", name,
                         did_you_mean(name, names()));
    }
    return *found;
}

std::vector<std::string> Netlink::names() {
    nl_cache* all = nullptr;
    check(rtnl_link_alloc_cache(socket_.get(), AF_UNSPEC, &all), "list interfaces");
    const Owned<nl_cache> cache(all, nl_cache_free);
    std::vector<std::string> found;
    for (nl_object* each = nl_cache_get_first(all); each != nullptr;
         each = nl_cache_get_next(each)) {
        found.emplace_back(rtnl_link_get_name(reinterpret_cast<rtnl_link*>(each)));
    }
    return found;
}

void Netlink::add_address(int interface, const std::string& address) {
    const Owned<rtnl_addr> request(rtnl_addr_alloc(), rtnl_addr_put);
    rtnl_addr_set_ifindex(request.get(), interface);
    rtnl_addr_set_local(request.get(), address_of(address).get());
    rtnl_addr_set_flags(request.get(), IFA_F_NODAD);
    check(rtnl_addr_add(socket_.get(), request.get(), NLM_F_REPLACE), "add the address " + address);
}

void Netlink::add_neighbor(int interface, const std::string& address, const Mac& mac) {
    const Owned<rtnl_neigh> request(rtnl_neigh_alloc(), rtnl_neigh_put);
    rtnl_neigh_set_ifindex(request.get(), interface);
    rtnl_neigh_set_dst(request.get(), address_of(address).get());
    rtnl_neigh_set_lladdr(request.get(), address_of(mac).get());
    rtnl_neigh_set_state(request.get(), NUD_PERMANENT);
    check(rtnl_neigh_add(socket_.get(), request.get(), NLM_F_CREATE | NLM_F_REPLACE),
          "add the neighbor " + address);
}

void Netlink::add_route(int interface, const std::string& network, const std::string& gateway) {
    const Owned<rtnl_route> route(rtnl_route_alloc(), rtnl_route_put);
    rtnl_nexthop* hop = rtnl_route_nh_alloc();
    rtnl_route_add_nexthop(route.get(), hop);
    rtnl_route_nh_set_ifindex(hop, interface);
    rtnl_route_nh_set_gateway(hop, address_of(gateway).get());
    rtnl_route_set_dst(route.get(), address_of(network).get());
    if (rtnl_route_get_family(route.get()) == AF_INET) {
        rtnl_route_set_flags(route.get(), RTNH_F_ONLINK);
    }
    const int result = rtnl_route_add(socket_.get(), route.get(), 0);
    check(result == -NLE_EXIST ? 0 : result, "add a route to " + network);
}

std::optional<std::uint32_t> Netlink::first_ipv4(int interface) {
    nl_cache* all = nullptr;
    check(rtnl_addr_alloc_cache(socket_.get(), &all), "list addresses");
    const Owned<nl_cache> cache(all, nl_cache_free);
    for (nl_object* each = nl_cache_get_first(all); each != nullptr;
         each = nl_cache_get_next(each)) {
        auto* address = reinterpret_cast<rtnl_addr*>(each);
        if (rtnl_addr_get_ifindex(address) == interface &&
            rtnl_addr_get_family(address) == AF_INET) {
            return value_of<std::uint32_t>(rtnl_addr_get_local(address));
        }
    }
    return std::nullopt;
}

std::optional<Mac> Netlink::neighbor(int interface, std::uint32_t address) {
    nl_cache* all = nullptr;
    check(rtnl_neigh_alloc_cache(socket_.get(), &all), "list neighbors");
    const Owned<nl_cache> cache(all, nl_cache_free);
    const Owned<rtnl_neigh> found(
        rtnl_neigh_get(all, interface, address_of(ipv4_text(address)).get()), rtnl_neigh_put);
    const Mac mac = found ? value_of<Mac>(rtnl_neigh_get_lladdr(found.get())) : Mac{};
    return mac == Mac{} ? std::nullopt : std::optional(mac);
}

std::uint32_t Netlink::next_hop(int interface, std::uint32_t address) {
    struct {
        rtmsg route;
        rtattr attribute;
        std::uint32_t destination;
        rtattr second_attribute;
        int interface;
    } request = {{.rtm_family = AF_INET, .rtm_dst_len = 32},
                 {RTA_LENGTH(4), RTA_DST},
                 address,
                 {RTA_LENGTH(4), RTA_OIF},
                 interface};
    // A socket of its own, as the answer is read by hand and its acknowledgement is not.
    const Netlink asking;
    check(nl_send_simple(asking.socket_.get(), RTM_GETROUTE, 0, &request, sizeof request),
          "look up a route");
    sockaddr_nl sender{};
    unsigned char* bytes = nullptr;
    check(nl_recv(asking.socket_.get(), &sender, &bytes, nullptr), "look up a route");
    const Owned<void> answer(bytes, std::free);
    auto* message = reinterpret_cast<nlmsghdr*>(bytes);
    const nlattr* gateway = message->nlmsg_type == RTM_NEWROUTE
                                ? nlmsg_find_attr(message, sizeof(rtmsg), RTA_GATEWAY)
                                : nullptr;
    return gateway != nullptr ? nla_get_u32(gateway) : address;
}

}  // namespace waypost
