// MAC and IP addresses, to and from text.
#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace waypost {

using Mac = std::array<std::uint8_t, 6>;

inline constexpr Mac broadcast_mac = {0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF};

// A locally administered address that ends in `number`.
Mac local_mac(std::uint8_t family, std::uint32_t number);
// These throw InputError. IPv4 addresses are in network byte order.
Mac parse_mac(const std::string& text);
std::uint32_t parse_ipv4(const std::string& text);
std::string ipv4_text(std::uint32_t address);

}  // namespace waypost
