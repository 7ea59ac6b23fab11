#include "dataplane/hosts/congestion.h"

#include "dataplane/hosts/checksum.h"

namespace waypost {

bool mark_congestion(std::span<std::uint8_t> packet) {
    const bool ipv4 = packet.size() >= ipv4_length && packet[0] >> 4 == 4;
    const bool ipv6 = packet.size() >= ipv6_length && packet[0] >> 4 == 6;
    const std::uint8_t field = ipv4 ? 0x03 : 0x30;
    if ((!ipv4 && !ipv6) || (packet[1] & field) == 0) {
        return false;
    }
    const std::uint16_t before = load16(packet.data());
    packet[1] |= field;
    if (ipv4) {
        // By the difference alone, which also holds for a folded segment (RFC 1624).
        store16(&packet[10], ~fold_sum((~load16(&packet[10]) & 0xFFFF) + (~before & 0xFFFF) +
                                       load16(packet.data())));
    }
    return true;
}

}  // namespace waypost
