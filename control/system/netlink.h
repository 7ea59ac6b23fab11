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
};

class Netlink {
public:
    Netlink();

    // The kernel grants the second end its index only if the first has one too.
    void add_veth(const VethEnd& first, const VethEnd& second, std::uint32_t mtu);
    // Removes both ends of a veth. A missing interface is no error.
    void remove(const std::string& name);
    void set_up(int interface, bool up, bool resolves_neighbors = true);
    void set_mac_and_mtu(int interface, const Mac& mac, std::uint32_t mtu);
    std::optional<Interface> find(const std::string& name);
    std::optional<Interface> find(int index);
    // Throws InputError, with the nearest names.
    Interface require(const std::string& name);
    std::vector<std::string> names();

    // Addresses are text, with a prefix length where one applies. What is there already stays.
    void add_address(int interface, const std::string& address);
    void add_neighbor(int interface, const std::string& address, const Mac& mac);
    void add_route(int interface, const std::string& network, const std::string& gateway);

    // These take and give IPv4 addresses in network byte order.
    std::optional<std::uint32_t> first_ipv4(int interface);
    std::optional<Mac> neighbor(int interface, std::uint32_t address);
    // The router on the way to the address, or the address itself.
    std::uint32_t next_hop(int interface, std::uint32_t address);

private:
    std::optional<Interface> find(int index, const char* name);

    std::unique_ptr<nl_sock, void (*)(nl_sock*)> socket_;
};

}  // namespace waypost
