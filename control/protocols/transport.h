// What carries the messages of a distributed algorithm: a simulator, or the links of a lab.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "control/core/ids.h"

namespace waypost {

struct Arrival {
    Node node;
    Port port;
    std::string bytes;  // as sent, perhaps with padding after them
};

// Each link delivers all its messages in order. Nothing is promised between links.
class Transport {
public:
    virtual ~Transport() = default;
    virtual void send(Node from, Port port, std::string_view bytes) = 0;
    // Nothing once no message is on its way.
    virtual std::optional<Arrival> receive() = 0;
};

}  // namespace waypost
