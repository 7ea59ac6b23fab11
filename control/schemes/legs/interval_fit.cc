#include "control/schemes/legs/interval_fit.h"

#include <algorithm>

namespace waypost {
namespace {

constexpr std::size_t lanes = 4;

// One more column under one choice, for each number of intervals: the last interval goes on, or a
// new one starts. The fixed inner loop becomes vector instructions.
void extend(float* __restrict open, const float* __restrict fewer, float* __restrict least,
            std::size_t counts, float loss) {
    for (std::size_t first = 0; first < counts; first += lanes) {
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            const std::size_t count = first + lane;
            const float sum = loss + (open[count] < fewer[count] ? open[count] : fewer[count]);
            open[count] = sum;
            least[count] = sum < least[count] ? sum : least[count];
        }
    }
}

}  // namespace

void IntervalFit::start(std::size_t choices) {
    choices_ = choices;
    added_ = 0;
    firsts_.clear();
    losses_.clear();
    last_added_.assign(choices, -1);
}

void IntervalFit::add(std::span<const float> losses, float weight) {
    if (std::ranges::equal(losses, last_added_)) {
        float* const sums = &losses_[losses_.size() - choices_];
        for (std::size_t choice = 0; choice < choices_; ++choice) {
            sums[choice] += weight * losses[choice];
        }
    } else {
        firsts_.push_back(added_);
        for (const float loss : losses) {
            losses_.push_back(weight * loss);
        }
        std::ranges::copy(losses, last_added_.begin());
    }
    ++added_;
}

std::vector<IntervalFit::Interval> IntervalFit::lossless() const {
    std::vector<Interval> intervals;
    for (std::size_t start = 0; start < firsts_.size();) {
        Interval longest = {firsts_[start], 0};
        std::size_t farthest = start + 1;
        for (std::size_t choice = choices_; choice-- > 0;) {
            std::size_t end = start;
            while (end < firsts_.size() && column(end)[choice] == 0) {
                ++end;
            }
            if (end >= farthest) {
                farthest = end;
                longest.choice = choice;
            }
        }
        intervals.push_back(longest);
        start = farthest;
    }
    return intervals;
}

// Of the best `count` intervals over the columns before `end`. Its `first` is a column.
IntervalFit::Interval IntervalFit::last_interval(std::size_t end, std::size_t count,
                                                 std::size_t stride) const {
    // Sums taken backwards round differently.
    const float enough = least_[end * stride + count] * 1.0001F;
    Interval best;
    float least = forbidden;
    for (std::size_t choice = 0; choice < choices_ && least > enough; ++choice) {
        float sum = 0;
        for (std::size_t first = end; first-- > 0 && sum <= enough;) {
            sum += column(first)[choice];
            if (const float total = sum + least_[first * stride + count - 1]; total <= least) {
                least = total;
                best = {first, choice};
            }
        }
    }
    return best;
}

std::vector<IntervalFit::Interval> IntervalFit::best(std::size_t most) {
    const std::size_t counts = (most + lanes - 1) / lanes * lanes;
    const std::size_t stride = counts + 1;
    const std::size_t columns = firsts_.size();
    least_.assign((columns + 1) * stride, forbidden);
    std::fill_n(least_.begin(), stride, 0.0F);
    open_.assign(choices_ * counts, forbidden);
    for (std::size_t index = 0; index < columns; ++index) {
        for (std::size_t choice = 0; choice < choices_; ++choice) {
            float* const open = &open_[choice * counts];
            if (const float loss = column(index)[choice]; loss < forbidden) {
                extend(open, &least_[index * stride], &least_[(index + 1) * stride + 1], counts,
                       loss);
            } else if (open[counts - 1] < forbidden) {
                std::fill_n(open, counts, forbidden);
            }
        }
    }
    std::vector<Interval> intervals;
    if (least_[columns * stride + most] == forbidden) {
        return intervals;
    }
    for (std::size_t end = columns, count = most; end > 0; --count) {
        const Interval last = last_interval(end, count, stride);
        intervals.push_back({firsts_[last.first], last.choice});
        end = last.first;
    }
    std::ranges::reverse(intervals);
    return intervals;
}

}  // namespace waypost
