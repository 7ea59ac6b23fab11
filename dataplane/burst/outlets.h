// What lies outside the engine: devices, hosts, callers, captures and the generator's sink.
#pragma once

#include <sys/uio.h>

#include "dataplane/burst/descriptor.h"
#include "dataplane/hosts/offload.h"

namespace waypost {

// A frame that is ready for a device.
struct Outgoing {
    std::uint8_t* start;
    std::uint16_t length;
    Holder holder;
    std::uint8_t half_headroom;
};

class Outlets : public Observer {
public:
    // Takes the frames on loan for good, and copies the others. Returns how many it had to drop.
    virtual std::size_t transmit(std::uint32_t device, std::span<const Outgoing> frames) = 0;

    // The frame's length, or -1 if none waits at that TAP interface.
    virtual long read(std::uint32_t tap, VirtioHeader& virtio, std::span<std::uint8_t> room) = 0;
    // The parts are a VirtioHeader, and then one frame.
    virtual bool write(std::uint32_t tap, std::span<const iovec> parts) = 0;

    virtual bool hand_back(std::uint32_t caller, std::uint32_t node,
                           std::span<const std::uint8_t> frame) = 0;
    // The generator's frames, each at the place of the node whose host it has reached.
    virtual void absorb(std::span<const Descriptor> frames, std::uint64_t now) = 0;

protected:
    ~Outlets() = default;
};

// A frame between two machines of a lab.
struct TunneledFrame {
    std::uint32_t slot = 0;  // that it comes in on there
    std::uint32_t caller = 0;
    Origin origin = Origin::outside;
    Fold fold;
    std::span<const std::uint8_t> bytes;  // with those that its fold hides

    std::size_t length() const { return bytes.size() - fold.hidden; }
};

class TunnelMouth {
public:
    // It copies the frame.
    virtual void take(std::uint32_t machine, const TunneledFrame& frame, std::uint64_t now) = 0;

protected:
    ~TunnelMouth() = default;
};

// Follows the generator's frames during a play.
class Audience {
public:
    // Each at the place of the node whose host it has reached, and with the time of that.
    virtual void arrived(std::span<const Descriptor> frames, const std::uint64_t* times) = 0;
    virtual void lost(const Descriptor& frame) = 0;

protected:
    ~Audience() = default;
};

}  // namespace waypost
