// How one direction of a link in memory treats its frames. Times are nanoseconds.
#pragma once

#include <cstdint>

namespace waypost {

// Active queue management: which frames a queue drops before it is full.
enum class Aqm : std::uint16_t { none, codel, pie };

struct Timing {
    std::uint64_t delay = 0;
    std::uint64_t jitter = 0;  // the delay varies evenly by up to this much either way
    std::uint64_t rate = 0;    // bits a second, or 0 for no limit
    std::uint64_t queue = 0;   // bytes that may wait for their turn
    Aqm aqm = Aqm::none;
    bool ecn = false;  // the discipline marks the packets that allow it, and drops only the others
    // The mean length of a run of losses, or 0 if each frame has its own luck. The share is that
    // of the wp_link, which then is not WP_LINK_LOSSY.
    float loss_burst = 0;

    bool is_plain() const { return delay == 0 && jitter == 0 && rate == 0; }
    bool operator==(const Timing&) const = default;
};

}  // namespace waypost
