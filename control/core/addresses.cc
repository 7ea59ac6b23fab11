#include "control/core/addresses.h"

#include <arpa/inet.h>
#include <netinet/ether.h>

#include <cstring>

#include "control/core/error.h"

namespace waypost {

Mac local_mac(std::uint8_t family, std::uint32_t number) {
    Mac mac = {0x02, family};
    const std::uint32_t ordered = htonl(number);
    std::memcpy(&mac[2], &ordered, sizeof ordered);
    return mac;
}

Mac parse_mac(const std::string& text) {
    ether_addr parsed{};
    if (text.size() > 17 || ether_aton_r(text.c_str(), &parsed) == nullptr) {
        throw InputError("'{}' is not a MAC address; write one as 02:00:00:00:00:01", text);
    }
    return std::to_array(parsed.ether_addr_octet);
}

std::uint32_t parse_ipv4(const std::string& text) {
    std::uint32_t address = 0;
    if (inet_pton(AF_INET, text.c_str(), &address) != 1) {
        throw InputError("'{}' is not an IPv4 address; write one as 192.0.2.1", text);
    }
    return address;
}

std::string ipv4_text(std::uint32_t address) {
    char text[INET_ADDRSTRLEN];
    return inet_ntop(AF_INET, &address, text, sizeof text);
}

}  // namespace waypost
