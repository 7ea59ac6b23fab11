// Frames that the control plane makes and reads itself, and the sockets that carry them.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "control/system/addresses.h"
#include "dataplane/descriptor.h"
#include "dataplane/image_check.h"
#include "dataplane/wire.h"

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
std::optional<Frame> decode_frame(std::string_view bytes);

// Packet sockets for our EtherType, which can be waited on together.
class FrameSockets {
public:
    FrameSockets();
    ~FrameSockets();

    // On an interface of the calling thread's namespace. Returns the socket's number, from 0.
    std::size_t add(const std::string& interface);
    void send(std::size_t socket, const std::string& bytes) const;

    struct Arrival {
        std::size_t socket;
        Frame frame;
    };
    std::optional<Arrival> receive(int milliseconds) const;

private:
    Descriptor events_;
    std::vector<Descriptor> sockets_;
};

}  // namespace waypost
