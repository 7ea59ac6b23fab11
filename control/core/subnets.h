// The IP networks in which hosts have their addresses. Host n has the address n + 1 in each.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace waypost {

// In host byte order.
struct Subnets {
    std::uint32_t ipv4 = 0xC6120000;  // 198.18.0.0, which is set aside for benchmarks
    std::uint32_t ipv4_bits = 15;
    std::array<std::uint32_t, 4> ipv6 = {0xFD776179, 0, 0, 0};
    std::uint32_t ipv6_bits = 96;

    // The defaults, but for those given: at most one of each family. Throws InputError.
    static Subnets parse(const std::vector<std::string>& networks);
    // Throws InputError unless there are addresses for that many hosts.
    void require_room(std::size_t hosts) const;

    // In network byte order.
    std::uint32_t ipv4_address(std::uint32_t host) const;
    std::string ipv4_of(std::uint32_t host) const;
    std::string ipv6_of(std::uint32_t host) const;
    std::string ipv4_network() const;
    std::string ipv6_network() const;
    // The last usable address, which no host has.
    std::string ipv4_gateway() const;

    // Whether a network such as 10.0.0.1/24, or a single address, shares addresses with these.
    bool overlap(const std::string& network) const;

    bool operator==(const Subnets&) const = default;
};

}  // namespace waypost
