// What takes one worker's datagrams to other machines: a UDP socket, or a DPDK port.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "dataplane/tunnel/settings.h"

namespace waypost {

class Carrier {
public:
    // They lie end to end, and all but the last have the size `each`.
    struct Datagrams {
        std::span<const std::uint8_t> bytes;
        std::size_t each;
    };
    struct Remote {
        TunnelAddress address;
        std::uint16_t port;
        bool is_device = false;
    };

    virtual ~Carrier() = default;

    virtual std::uint16_t port() const = 0;
    // Readable when something has arrived; -1 for one that must be polled.
    virtual int descriptor() const = 0;
    // Neither of these blocks, and what cannot be sent is lost. A probe is never fragmented.
    virtual void send(const Remote& to, Datagrams datagrams, bool is_probe) = 0;
    // They last until the next call.
    virtual std::optional<Datagrams> receive(Remote& from) = 0;
};

// Throws std::system_error.
std::unique_ptr<Carrier> socket_carrier(const TunnelAddress& address, std::uint16_t port);

}  // namespace waypost
