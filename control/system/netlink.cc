// Interfaces. routing.cc has addresses, neighbors and routes.
#include <linux/if.h>
#include <linux/if_arp.h>
#include <netlink/route/link.h>
#include <netlink/route/link/veth.h>

#include <algorithm>

#include "control/core/text.h"
#include "control/system/netlink_objects.h"

namespace waypost {
namespace {

using namespace libnl;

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

Interface facts_of(rtnl_link* link) {
    const unsigned flags = rtnl_link_get_flags(link);
    // Drivers count an overrun under one of these, and some under two.
    const std::uint64_t missed = std::max({rtnl_link_get_stat(link, RTNL_LINK_RX_MISSED_ERR),
                                           rtnl_link_get_stat(link, RTNL_LINK_RX_OVER_ERR),
                                           rtnl_link_get_stat(link, RTNL_LINK_RX_FIFO_ERR)});
    return {rtnl_link_get_ifindex(link),
            rtnl_link_get_name(link),
            value_of<Mac>(rtnl_link_get_addr(link)),
            rtnl_link_get_mtu(link),
            (flags & IFF_UP) != 0,
            rtnl_link_get_arptype(link) == ARPHRD_ETHER,
            rtnl_link_get_stat(link, RTNL_LINK_RX_PACKETS),
            rtnl_link_get_stat(link, RTNL_LINK_TX_DROPPED),
            missed,
            (flags & IFF_LOWER_UP) != 0,
            (flags & IFF_ALLMULTI) != 0,
            rtnl_link_get_stat(link, RTNL_LINK_RX_BYTES)};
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
    const int result = rtnl_link_add(socket_.get(), link.get(), NLM_F_CREATE | NLM_F_EXCL);
    if (result == -NLE_EXIST) {
        throw Failure(
            "cannot make the veth from {} to {}: an interface that Waypost did not make has one of "
            "those names; rename or remove it",
            first.name, second.name);
    }
    check(result, "make the veth " + first.name + ", which needs CONFIG_VETH");
}

void Netlink::remove(const std::string& name) {
    const Owned<rtnl_link> link(rtnl_link_alloc(), rtnl_link_put);
    rtnl_link_set_name(link.get(), name.c_str());
    const int result = rtnl_link_delete(socket_.get(), link.get());
    check(result == -NLE_NODEV ? 0 : result, "remove " + name);
}

void Netlink::remove(int interface) {
    const int result =
        send_request(socket_.get(), request_of(RTM_DELLINK, 0, ifinfomsg{.ifi_index = interface}));
    check(result == -NLE_NODEV ? 0 : result, "remove an interface");
}

void Netlink::set_flags(int interface, unsigned mask, unsigned flags, const std::string& purpose) {
    const ifinfomsg change{.ifi_index = interface, .ifi_flags = flags & mask, .ifi_change = mask};
    check(send_request(socket_.get(), request_of(RTM_SETLINK, 0, change)), purpose);
}

void Netlink::set_up(int interface, bool up, bool resolves_neighbors) {
    set_flags(interface, IFF_UP | (resolves_neighbors ? 0 : IFF_NOARP),
              IFF_NOARP | (up ? IFF_UP : 0),
              fmt::format("set interface {} {}", interface, up ? "up" : "down"));
}

void Netlink::set_all_multicast(int interface, bool on) {
    set_flags(interface, IFF_ALLMULTI, on ? IFF_ALLMULTI : 0,
              "set an interface's multicast filter");
}

bool Netlink::forgo_link_local_address(int interface) {
    const Owned<nl_msg> message = request_of(RTM_SETLINK, 0, ifinfomsg{.ifi_index = interface});
    nlattr* families = nla_nest_start(message.get(), IFLA_AF_SPEC);
    nlattr* ipv6 = nla_nest_start(message.get(), AF_INET6);
    nla_put_u8(message.get(), IFLA_INET6_ADDR_GEN_MODE, IN6_ADDR_GEN_MODE_NONE);
    nla_nest_end(message.get(), ipv6);
    nla_nest_end(message.get(), families);
    return send_request(socket_.get(), message) == 0;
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
    if (name.empty() || name.size() >= ALTIFNAMSIZ) {
        return std::nullopt;
    }
    // This attribute matches an interface's main name too, and may be longer.
    const Owned<nl_msg> message = request_of(RTM_GETLINK, 0, ifinfomsg{});
    nla_put_string(message.get(), IFLA_ALT_IFNAME, name.c_str());
    int index = 0;
    const auto keep_index = [](nl_msg* answer, void* found) {
        *static_cast<int*>(found) =
            static_cast<ifinfomsg*>(nlmsg_data(nlmsg_hdr(answer)))->ifi_index;
        return int{NL_OK};
    };
    nl_socket_modify_cb(socket_.get(), NL_CB_VALID, NL_CB_CUSTOM, keep_index, &index);
    const int result = send_request(socket_.get(), message);
    nl_socket_modify_cb(socket_.get(), NL_CB_VALID, NL_CB_DEFAULT, nullptr, nullptr);
    if (result == -NLE_NODEV) {
        return std::nullopt;
    }
    // The acknowledgement follows the answer.
    check(result < 0 ? result : nl_wait_for_ack(socket_.get()), "look up an interface");
    return find(index);
}

std::optional<Interface> Netlink::find(int index) {
    rtnl_link* found = nullptr;
    const int result =
        index > 0 ? rtnl_link_get_kernel(socket_.get(), index, nullptr, &found) : -NLE_NODEV;
    if (result == -NLE_NODEV || result == -NLE_OBJ_NOTFOUND) {
        return std::nullopt;
    }
    check(result, "look up an interface");
    return facts_of(Owned<rtnl_link>(found, rtnl_link_put).get());
}

Interface Netlink::require(const std::string& name) {
    const std::optional<Interface> found = find(name);
    if (!found) {
        std::vector<std::string> names;
        for (const Interface& each : interfaces()) {
            names.push_back(each.name);
        }
        throw InputError("no interface is named '{}'{}; `ip link` lists them", name,
                         did_you_mean(name, names));
    }
    return *found;
}

std::vector<Interface> Netlink::interfaces() {
    nl_cache* all = nullptr;
    check(rtnl_link_alloc_cache(socket_.get(), AF_UNSPEC, &all), "list interfaces");
    std::vector<Interface> found;
    for_each_in<rtnl_link>(all, [&](rtnl_link* link) { found.push_back(facts_of(link)); });
    return found;
}

}  // namespace waypost
