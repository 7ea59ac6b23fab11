// The best table of at most K intervals: dynamic programming over a row of destinations.
#pragma once

#include <cstddef>
#include <limits>
#include <span>
#include <vector>

namespace waypost {

class IntervalFit {
public:
    static constexpr float forbidden = std::numeric_limits<float>::infinity();

    struct Interval {
        std::size_t first = 0;  // the number of its first destination, in the order of add()
        std::size_t choice = 0;
    };

    // Starts an empty row, in which each destination is served by one of so many choices.
    void start(std::size_t choices);
    // What each choice loses on the next destination. One of them loses 0; the weight is above 0.
    void add(std::span<const float> losses, float weight);

    // The fewest intervals that lose nothing.
    std::vector<Interval> lossless() const;
    // At most `most` intervals that lose least; none if so few must take a forbidden choice.
    std::vector<Interval> best(std::size_t most);

private:
    std::span<const float> column(std::size_t index) const {
        return std::span(losses_).subspan(index * choices_, choices_);
    }
    Interval last_interval(std::size_t end, std::size_t count, std::size_t stride) const;

    std::size_t choices_ = 0;
    std::size_t added_ = 0;
    // Destinations that follow each other and have the same losses share a column.
    std::vector<std::size_t> firsts_;
    std::vector<float> losses_;
    std::vector<float> last_added_;
    std::vector<float> least_;  // by the number of columns covered, and then of intervals
    std::vector<float> open_;   // by the choice of the last interval, and then likewise
};

}  // namespace waypost
