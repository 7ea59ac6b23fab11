// Explicit congestion notification (RFC 3168), on the IP packet inside a frame.
#pragma once

#include <cstdint>
#include <span>

namespace waypost {

// Returns false, and changes nothing, unless the IPv4 or IPv6 packet's sender can be told so.
bool mark_congestion(std::span<std::uint8_t> packet);

}  // namespace waypost
