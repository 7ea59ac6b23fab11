// Frames that the control plane makes and reads itself.
#pragma once

#include <optional>
#include <string>

#include "control/core/addresses.h"
#include "dataplane/abi/image_check.h"
#include "dataplane/abi/wire.h"

namespace waypost {

// In host byte order.
struct Frame {
    std::uint8_t kind = WP_KIND_INTERVAL;
    std::uint8_t epoch = 0;
    Words words;
    std::uint8_t protocol = WP_PROTOCOL_DATA;
    std::string payload;
    std::uint16_t hop_limit = WP_MAX_HOPS;
    std::uint16_t flow = 0;
    std::uint32_t source = 0;
    std::uint8_t fault = 0;
};

// With its Ethernet header, and padded.
std::string encode_frame(const Frame& frame, const Mac& to = broadcast_mac);
// Of a frame on a detour, this gives the frame itself.
std::optional<Frame> decode_frame(std::string_view bytes);

}  // namespace waypost
