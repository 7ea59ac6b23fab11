// One direction of a link in memory: a queue, a transmitter, and a wire. Times are nanoseconds.
//
// A frame that will have been sent within a moment goes straight onto the wire, which is its
// worker's timeline. Any other is held in the link's queue until it has been sent, so that what
// happens to the link meanwhile happens to the frame too.
#pragma once

#include <atomic>
#include <span>
#include <vector>

#include "dataplane/burst/descriptor.h"
#include "dataplane/links/aqm.h"
#include "dataplane/links/timing.h"
#include "dataplane/links/transmitter.h"

namespace waypost {

// All that a frame reads and writes of a link that does not hold it. Each worker has its own, and
// all bytes 0 are a link that takes no time.
struct alignas(64) LinkModel {
    [[no_unique_address]] Transmitter transmitter;
    std::uint32_t under_way = 0;  // this worker's frames, queued or on the wire
    std::uint64_t delay = 0;
    std::uint64_t jitter = 0;
    std::uint32_t queue = 0;  // the number of its LinkQueue, from 1, once it has needed one
    bool simple = false;      // a frame needs nothing but this record
    bool lossy = false;       // as WP_LINK_LOSSY
    bool noted = false;       // among the links that a play has used

    bool takes_time() const { return (delay | jitter) != 0 || transmitter.has_rate(); }
    // A frame need not wait, for the link or behind another frame.
    bool is_instant() const { return under_way == 0 && !takes_time(); }

    // How many frames of this size may cross as one. More would show as a burst in the link's
    // timing, or take a coarse share of its queue.
    std::uint32_t frames_at_once(std::uint32_t bytes) const {
        const std::uint64_t most = std::min(moment, transmitter.longest_wait() / 4) /
                                   std::max<std::uint64_t>(transmitter.time_for(bytes), 1);
        return transmitter.has_rate() ? std::max<std::uint64_t>(most, 1) : UINT32_MAX;
    }

    // For a frame that is sent at this time. `key` tells one link's jitter from another's.
    //
    // Delays drawn for each frame would reorder frames, and holding those back would raise the
    // mean. So the delay is that of a point that wanders round a circle, whose upper and lower
    // halves each span the range. All its places are equally likely at any time, and it never
    // shortens the delay faster than time passes.
    std::uint64_t delay_at(std::uint64_t time, std::uint64_t key) const {
        const std::uint64_t leg = 2 * jitter + 1;
        const std::uint64_t from = stir(key + time / leg);
        const auto way = static_cast<std::int64_t>(stir(key + time / leg + 1) - from);
        const std::uint64_t place =
            from + way / static_cast<std::int64_t>(leg) * static_cast<std::int64_t>(time % leg);
        const __uint128_t height = std::min(place, ~place);
        return delay - jitter + static_cast<std::uint64_t>(height * 2 * jitter >> 63);
    }

    // Too short for a program to notice.
    static constexpr std::uint64_t moment = 100'000;

    // SplitMix64's last step.
    static std::uint64_t stir(std::uint64_t word) {
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9;
        word = (word ^ word >> 27) * 0x94D049BB133111EB;
        return word ^ word >> 31;
    }
};
static_assert(sizeof(LinkModel) == 64);

struct Discipline {
    Codel codel;
    Pie pie;
};

// Where there are several workers, each holds its own frames, and this gives all their turns.
struct SharedQueue {
    Transmitter transmitter;
    Discipline discipline;
    std::atomic_flag taken;

    void lock() {
        while (taken.test_and_set(std::memory_order_acquire)) {
        }
    }
    void unlock() { taken.clear(std::memory_order_release); }
};

// Gilbert's model: a link either loses all frames or none, and may change at each frame.
class LossRuns {
public:
    // `share` is as in a wp_link. A length of 0 ends all loss.
    void set(std::uint32_t share, double length) {
        const double odds = share / (0x1p32 - share);
        begins_ = length == 0 ? 0 : std::min(odds / length, 1.0) * 0x1p32;
        ends_ = length == 0 ? 0 : (share == UINT32_MAX ? 0 : 0x1p32 / length);
        losing_ &= is_set();
    }
    bool is_set() const { return begins_ != 0; }
    bool loses(std::uint32_t random) {
        return losing_ = losing_ ? random >= ends_ : random < begins_;
    }

private:
    std::uint64_t begins_ = 0;
    std::uint64_t ends_ = 0;
    bool losing_ = false;
};

// The frames that one worker holds for a link, and all else that only some links need.
class LinkQueue {
public:
    struct Held {
        Descriptor frame;
        std::uint64_t since;
        std::uint64_t position;  // as the transmitter counts
        std::uint32_t bytes;
        bool judged;  // by the discipline, at the head
    };

    bool empty() const { return first_ == held_.size(); }
    std::span<Held> all() { return std::span(held_).subspan(first_); }
    void add(const Held& held) {
        if (2 * first_ >= held_.size()) {
            held_.erase(held_.begin(), held_.begin() + static_cast<std::ptrdiff_t>(first_));
            first_ = 0;
        }
        held_.push_back(held);
    }
    Held take_first() { return held_[first_++]; }
    Held take_last() {
        const Held last = held_.back();
        held_.pop_back();
        return last;
    }

    Timing timing;
    Discipline discipline;
    SharedQueue* shared = nullptr;  // which then has the transmitter and the discipline
    LossRuns losses;
    std::uint64_t skipped = 0;  // bytes that were taken, and dropped at the head
    std::uint64_t wake_at = UINT64_MAX;

private:
    std::vector<Held> held_;
    std::size_t first_ = 0;
};

}  // namespace waypost
