// Interfaces, addresses and routes of the network namespace in which a Netlink was made.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "control/core/addresses.h"

struct nl_sock;

namespace waypost {

struct VethEnd {
    std::string name;
    Mac mac{};
    int index = 0;        // 0 lets the kernel choose
    int namespace_ = -1;  // a descriptor, or -1 for this one
};

struct Interface {
    int index;
    std::string name;
    Mac mac;
    std::uint32_t mtu;
    bool up;
    bool ethernet;
    std::uint64_t received;
    std::uint64_t transmit_drops;
    std::uint64_t missed;  // frames that arrived while its receive queues were full
    bool carrier;
    bool all_multicast;
    std::uint64_t received_bytes;
};

// An address with the length of its network's prefix, or the destination of a route.
struct InterfaceNetwork {
    int interface;
    std::string text;  // such as 10.0.0.1/24, and without the length for a single address
};

class Netlink {
public:
    Netlink();

    // The kernel grants the second end its index only if the first has one too.
    void add_veth(const VethEnd& first, const VethEnd& second, std::uint32_t mtu);
    // Removes both ends of a veth. A missing interface is no error.
    void remove(const std::string& name);
    void remove(int interface);
    void set_up(int interface, bool up, bool resolves_neighbors = true);
    void set_mac_and_mtu(int interface, const Mac& mac, std::uint32_t mtu);
    void set_all_multicast(int interface, bool on);
    // Returns false if the kernel has no IPv6.
    bool forgo_link_local_address(int interface);
    // By any of its names.
    std::optional<Interface> find(const std::string& name);
    std::optional<Interface> find(int index);
    // Throws InputError, with the nearest names.
    Interface require(const std::string& name);
    std::vector<Interface> interfaces();

    // Addresses are text, with a prefix length where one applies. What is there already stays.
    void add_address(int interface, const std::string& address);
    void add_neighbor(int interface, const std::string& address, const Mac& mac);
    void add_route(int interface, const std::string& network, const std::string& gateway,
                   const std::string& source = "");
    std::vector<InterfaceNetwork> addresses();
    // Of the main table. The default route of IPv4 is 0.0.0.0/0.
    std::vector<InterfaceNetwork> routes();

    // Has the kernel ask for the address until it is answered, and keep it fresh. Neither of these
    // touches an entry that somebody has set by hand.
    void keep_resolving(int interface, const std::string& address);
    void forget_neighbor(int interface, const std::string& address);

    // These take and give IPv4 addresses in network byte order.
    std::optional<std::uint32_t> first_ipv4(int interface);
    std::optional<Mac> neighbor(int interface, std::uint32_t address);
    // The router on the way to the address, or the address itself.
    std::uint32_t next_hop(int interface, std::uint32_t address);

private:
    void set_flags(int interface, unsigned mask, unsigned flags, const std::string& purpose);

    std::unique_ptr<nl_sock, void (*)(nl_sock*)> socket_;
};

}  // namespace waypost
