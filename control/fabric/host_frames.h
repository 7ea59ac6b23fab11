// Sends and receives frames in the place of nodes' hosts, for traces, probes and protocols.
#pragma once

#include <memory>

#include "control/fabric/forwarder_client.h"

namespace waypost {

class HostFrames {
public:
    struct Delivery {
        std::uint32_t host;
        std::string bytes;
    };

    virtual ~HostFrames() = default;

    // The frame may wait until the next receive().
    virtual void send(std::uint32_t host, const std::string& bytes) = 0;
    virtual std::optional<Delivery> receive(int milliseconds) = 0;
};

// Through a forwarder's socket, at any of its nodes. What is sent comes back here, at whichever
// node it is delivered, and not to that node's own host.
std::unique_ptr<HostFrames> forwarder_frames(ForwarderClient client);
// Likewise through those of several machines. `place_of` gives that of a host's forwarder in the
// list, or one past its end if nothing can be sent there.
std::unique_ptr<HostFrames> forwarder_frames(std::vector<ForwarderClient> clients,
                                             std::function<std::size_t(std::uint32_t)> place_of);

}  // namespace waypost
