#include "dataplane/links/aqm.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace waypost {

std::uint64_t Codel::pause() const {
    return static_cast<std::uint64_t>(interval / std::sqrt(count_));
}

bool Codel::picks(std::uint64_t now, std::uint64_t waited, bool nearly_empty) {
    const bool above = waited >= target && !nearly_empty;
    const bool too_long = above && first_above_ != 0 && now >= first_above_;
    first_above_ = !above ? 0 : first_above_ != 0 ? first_above_ : now + interval;
    const bool after_drop = std::exchange(just_dropped_, false);
    if (!too_long) {
        dropping_ = false;
        return false;
    }
    if (dropping_) {
        drop_next_ += after_drop ? pause() : 0;
        just_dropped_ = now >= drop_next_;
        count_ += just_dropped_ ? 1 : 0;
        return just_dropped_;
    }
    // If the last time was not long ago, the pace that then helped is a good one to start with.
    const std::uint32_t needed = count_ - last_count_;
    count_ = needed > 1 && now < drop_next_ + 16 * interval ? needed : 1;
    last_count_ = count_;
    drop_next_ = now + pause();
    dropping_ = true;
    return true;
}

void Pie::update(std::uint64_t delay) {
    constexpr double alpha = 0.125;
    constexpr double beta = 1.25;
    const auto seconds = [](std::uint64_t time) { return static_cast<double>(time) / 1e9; };
    double step =
        alpha * (seconds(delay) - seconds(target)) + beta * (seconds(delay) - seconds(old_delay_));
    // A small probability moves in small steps.
    for (const auto& [below, divisor] :
         {std::pair(1e-6, 2048), {1e-5, 512}, {1e-4, 128}, {1e-3, 32}, {1e-2, 8}, {1e-1, 2}}) {
        if (probability_ < below) {
            step /= divisor;
            break;
        }
    }
    probability_ = (probability_ + step) * (delay == 0 && old_delay_ == 0 ? 0.98 : 1);
    probability_ = std::clamp(probability_, 0.0, 1.0);
    old_delay_ = delay;
    allowance_ -= std::min(allowance_, update_interval);
}

bool Pie::picks(std::uint64_t now, const Transmitter& queue, std::uint32_t full_frame,
                std::uint32_t random) {
    // No frame has come since these fell due, so the queue still tells its delay at each.
    for (; next_update_ <= now; next_update_ += update_interval) {
        const std::uint64_t delay = queue.wait(next_update_);
        if (next_update_ == 0 || (delay == 0 && old_delay_ == 0 && probability_ == 0)) {
            next_update_ = now;
        } else {
            update(delay);
        }
    }
    const bool was_short = old_delay_ < target / 2;
    if (probability_ == 0 && was_short && queue.wait(now) < target / 2) {
        allowance_ = longest_burst;
    }
    if (allowance_ > 0 || (was_short && probability_ < 0.2) ||
        queue.unsent(now) <= 2ULL * full_frame) {
        return false;
    }
    return random < probability_ * 0x1p32;
}

}  // namespace waypost
