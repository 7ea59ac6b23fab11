// Three namespaces in a ring, with two veths from each to the next. A sender on a veth costs more
// than a hop does, so each frame goes round many times, and all of it happens on one core.
#pragma once

#include <functional>

#include "control/fabric/frame_sockets.h"
#include "control/system/netlink.h"

namespace waypost::bench {

class Ring {
public:
    static constexpr int size = 3;
    // As many as an IPv4 frame can take, and a multiple of the ring's size.
    static constexpr int hops = 252;

    explicit Ring(const std::string& name);

    // Interface indexes, unique within the ring; `exit` is 0 or 1.
    static int entry_index(int place, int exit) { return 100 + 4 * place + exit; }
    static int exit_index(int place, int exit) { return entry_index(place, exit) + 2; }
    static Mac mac(int index) { return local_mac('R', index); }

    // Calls `visit` inside each namespace.
    void for_each_place(const std::function<void(int place)>& visit) const;
    void attach(int program) const;

    // Sends each frame on its way, and returns the hops a second. Throws unless every frame took
    // all its hops, and half of them each exit.
    double run(const std::vector<std::string>& frames, const std::vector<int>& exits, int rounds);

private:
    std::string name_;
    FrameSockets senders_;
    std::optional<Netlink> first_place_;
};

}  // namespace waypost::bench
