// The delays of one flow's frames, in memory that does not grow with their number.
#pragma once

#include <array>
#include <cmath>
#include <map>

#include "dataplane/tester/latency.h"

namespace waypost::play {

class Delays {
public:
    Delays() = default;
    Delays(Delays&&) = default;

    void add(std::uint64_t nanoseconds) {
        const std::uint64_t number = wp_latency_bucket(nanoseconds);
        if (number / page_size != last_number_) [[unlikely]] {
            last_number_ = number / page_size;
            last_ = &pages_[last_number_];
        }
        Bucket& bucket = (*last_)[number % page_size];
        ++bucket.count;
        bucket.sum += static_cast<double>(nanoseconds);
    }

    // Of `count` delays in all. It is the mean of those within 0.2% of the true value, and so exact
    // if they are all the same.
    double quantile(double share, std::uint64_t count) const {
        auto left = static_cast<std::uint64_t>(std::ceil(share * static_cast<double>(count)));
        for (const auto& [number, page] : pages_) {
            for (const Bucket& bucket : page) {
                if (bucket.count > 0 && bucket.count >= left) {
                    return bucket.sum / static_cast<double>(bucket.count);
                }
                left -= bucket.count;
            }
        }
        return 0;
    }

private:
    static constexpr std::uint64_t page_size = 32;

    struct Bucket {
        std::uint64_t count = 0;
        double sum = 0;
    };
    using Page = std::array<Bucket, page_size>;

    std::uint64_t last_number_ = UINT64_MAX;
    Page* last_ = nullptr;
    std::map<std::uint64_t, Page> pages_;
};

}  // namespace waypost::play
