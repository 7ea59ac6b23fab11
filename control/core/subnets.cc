#include "control/core/subnets.h"

#include <arpa/inet.h>

#include <algorithm>

#include "control/core/addresses.h"
#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost {
namespace {

using Ipv6 = std::array<std::uint32_t, 4>;

std::string ipv6_text(Ipv6 address) {
    std::ranges::transform(address, address.begin(), htonl);
    char text[INET6_ADDRSTRLEN];
    return inet_ntop(AF_INET6, address.data(), text, sizeof text);
}

// Clears all bits after the prefix, and returns whether any was set.
bool clear_host_bits(Ipv6& words, std::uint32_t bits) {
    const Ipv6 before = words;
    for (std::uint32_t bit = bits; bit < 128; ++bit) {
        words[bit / 32] &= ~(0x80000000U >> bit % 32);
    }
    return words != before;
}

// Unspecified, loopback, link-local and multicast addresses cannot be routed to.
bool is_routable(bool ipv4, std::uint32_t first_word) {
    const std::uint32_t top = first_word >> 24;
    return ipv4 ? top != 0 && top != 127 && top < 224
                : top != 0 && top != 0xFF && first_word >> 22 != 0xFE80 >> 6;
}

}  // namespace

Subnets Subnets::parse(const std::vector<std::string>& networks) {
    Subnets subnets;
    bool given[2] = {false, false};
    for (const std::string& network : networks) {
        const std::size_t slash = network.find('/');
        const bool is_ipv4 = network.find(':') == std::string::npos;
        const std::int64_t bits =
            slash == std::string::npos ? 0 : parse_integer(network.substr(slash + 1)).value_or(0);
        Ipv6 words{};
        if (inet_pton(is_ipv4 ? AF_INET : AF_INET6, network.substr(0, slash).c_str(), &words) !=
                1 ||
            bits < 8 || bits > (is_ipv4 ? 29 : 125)) {
            throw InputError(
                "--subnet takes a network such as 10.77.0.0/16 (from /8 to /29) or fd00:77::/64 "
                "(from /8 to /125); not '{}'",
                network);
        }
        std::ranges::transform(words, words.begin(), ntohl);
        if (clear_host_bits(words, bits)) {
            throw InputError("--subnet {} is an address inside a network; give {}/{}", network,
                             is_ipv4 ? ipv4_text(htonl(words[0])) : ipv6_text(words), bits);
        }
        if (!is_routable(is_ipv4, words[0])) {
            throw InputError("hosts cannot have addresses in {}; give --subnet a private network",
                             network);
        }
        if (std::exchange(given[is_ipv4 ? 0 : 1], true)) {
            throw InputError("give --subnet at most once for IPv4 and once for IPv6");
        }
        if (is_ipv4) {
            subnets.ipv4 = words[0];
            subnets.ipv4_bits = bits;
        } else {
            subnets.ipv6 = words;
            subnets.ipv6_bits = bits;
        }
    }
    return subnets;
}

void Subnets::require_room(std::size_t hosts) const {
    for (const auto& [network, free_bits] :
         {std::pair(ipv4_network(), 32 - ipv4_bits), {ipv6_network(), 128 - ipv6_bits}}) {
        if (const std::size_t room = (1ULL << std::min(free_bits, 32U)) - 3; hosts > room) {
            throw InputError(
                "the plan has {} nodes, and {} has addresses for {}; give a larger --subnet", hosts,
                network, room);
        }
    }
}

bool Subnets::overlap(const std::string& network) const {
    const std::size_t slash = network.find('/');
    const bool is_ipv4 = network.find(':') == std::string::npos;
    Ipv6 theirs{};
    if (inet_pton(is_ipv4 ? AF_INET : AF_INET6, network.substr(0, slash).c_str(), &theirs) != 1) {
        return false;
    }
    std::ranges::transform(theirs, theirs.begin(), ntohl);
    Ipv6 ours = is_ipv4 ? Ipv6{ipv4} : ipv6;
    const std::uint32_t bits = std::min<std::int64_t>(
        is_ipv4 ? ipv4_bits : ipv6_bits,
        slash == std::string::npos ? 128 : parse_integer(network.substr(slash + 1)).value_or(128));
    clear_host_bits(theirs, bits);
    clear_host_bits(ours, bits);
    return theirs == ours;
}

std::uint32_t Subnets::ipv4_address(std::uint32_t host) const {
    return htonl(ipv4 + 1 + host);
}

std::string Subnets::ipv4_of(std::uint32_t host) const {
    return ipv4_text(ipv4_address(host));
}

std::string Subnets::ipv6_of(std::uint32_t host) const {
    return ipv6_text({ipv6[0], ipv6[1], ipv6[2], ipv6[3] + 1 + host});
}

std::string Subnets::ipv4_network() const {
    return fmt::format("{}/{}", ipv4_text(htonl(ipv4)), ipv4_bits);
}

std::string Subnets::ipv6_network() const {
    return fmt::format("{}/{}", ipv6_text(ipv6), ipv6_bits);
}

std::string Subnets::ipv4_gateway() const {
    return ipv4_text(htonl(ipv4 + (1U << (32 - ipv4_bits)) - 2));
}

}  // namespace waypost
