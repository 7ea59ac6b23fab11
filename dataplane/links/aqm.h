// Two disciplines that keep a link's queue short, with the constants that their RFCs recommend.
// Each says which frames are to signal congestion; the caller drops or marks those. Times are
// nanoseconds.
#pragma once

#include <cstdint>

#include "dataplane/links/transmitter.h"

namespace waypost {

// RFC 8289. It judges a frame when that reaches the head of the queue, by how long it has waited.
class Codel {
public:
    static constexpr std::uint64_t target = 5'000'000;
    static constexpr std::uint64_t interval = 100'000'000;

    // `nearly_empty` if no more than one full frame waits behind this one.
    bool picks(std::uint64_t now, std::uint64_t waited, bool nearly_empty);

private:
    std::uint64_t pause() const;

    std::uint64_t first_above_ = 0;  // when the wait will have been too long for an interval
    std::uint64_t drop_next_ = 0;
    std::uint32_t count_ = 0;
    std::uint32_t last_count_ = 0;
    bool dropping_ = false;
    bool just_dropped_ = false;  // the next frame decides whether the dropping goes on
};

// RFC 8033. It judges a frame when that comes, by a probability that follows the queue's delay.
class Pie {
public:
    static constexpr std::uint64_t target = 15'000'000;
    static constexpr std::uint64_t update_interval = 15'000'000;
    static constexpr std::uint64_t longest_burst = 150'000'000;

    // `queue` has not taken the frame yet. `random` is any word.
    bool picks(std::uint64_t now, const Transmitter& queue, std::uint32_t full_frame,
               std::uint32_t random);
    // Senders that ignore marks must not fill the queue (section 5.1).
    bool may_mark() const { return probability_ < 0.1; }

private:
    void update(std::uint64_t delay);

    double probability_ = 0;
    std::uint64_t old_delay_ = 0;
    std::uint64_t allowance_ = longest_burst;
    std::uint64_t next_update_ = 0;
};

}  // namespace waypost
