// When a node takes a link for failed. These are told the time, and never ask for it.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>
#include <utility>

namespace waypost {

// A link fails at once, and returns when it has been good for a while. That doubles with each
// further failure, so that a flapping link stays out of use.
class HoldDown {
public:
    using Time = std::chrono::steady_clock::time_point;
    static constexpr std::chrono::milliseconds first_hold{250};
    static constexpr int most_doublings = 5;
    static constexpr std::chrono::seconds memory{30};

    bool is_failed() const { return failed_; }
    // When it returns, if it is good and held down.
    std::optional<Time> due() const {
        return failed_ && good_ ? std::optional(back_) : std::nullopt;
    }

    void observe(bool good, Time now) {
        if (good_ && !good) {
            failures_ = now - last_failure_ > memory ? 1 : std::min(failures_, most_doublings) + 1;
            last_failure_ = now;
        } else if (good && !good_) {
            // One that comes up for the first time has not failed.
            back_ = now + first_hold * ((1 << failures_) / 2);
        }
        good_ = good;
        failed_ = !good || now < back_;
    }

private:
    bool good_ = false;
    bool failed_ = false;
    int failures_ = 0;
    Time last_failure_;
    Time back_;
};

// Judges a link without a carrier by what has arrived on it. It counts intervals and not time, so
// a pause of this machine is not taken for the neighbor's silence.
class Hearing {
public:
    static constexpr int silent_intervals = 3;

    struct Counts {
        std::uint64_t frames = 0;
        std::uint64_t hellos = 0;
        std::uint64_t deaf_hellos = 0;  // from a neighbor that does not hear us
        bool operator==(const Counts&) const = default;
    };

    explicit Hearing(Counts start = {0, 0, 0}) : last_(start) {}

    // Once in each interval.
    void observe(Counts counts) {
        const Counts before = std::exchange(last_, counts);
        silent_ = counts != before ? 0 : std::min(silent_ + 1, silent_intervals);
        has_heard_ |= counts != before;
        if (counts.hellos != before.hellos || counts.deaf_hellos != before.deaf_hellos) {
            is_heard_ = counts.hellos != before.hellos;
        }
    }

    bool hears() const { return silent_ < silent_intervals; }
    // Whether frames cross in both directions. Nothing while it is too early to say.
    std::optional<bool> is_good() const {
        return has_heard_ || !hears() ? std::optional(hears() && is_heard_) : std::nullopt;
    }

private:
    Counts last_;
    int silent_ = 0;
    bool has_heard_ = false;
    bool is_heard_ = true;
};

}  // namespace waypost
