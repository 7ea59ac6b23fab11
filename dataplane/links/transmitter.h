// The sending end of a link: it takes bytes, and sends them one after another at its rate. Times
// are nanoseconds, on any clock.
//
// It holds no frames. A frame that waits knows its position, the count of all bytes taken before
// it, and its time follows from that. So a new rate, or a frame that is dropped while it waits,
// moves the times of all that wait at no cost.
#pragma once

#include <algorithm>
#include <cstdint>

namespace waypost {

// All bytes 0 are one without a limit.
class Transmitter {
public:
    // The new rate holds from that time on, also for what has not been sent by then.
    void set_rate(std::uint64_t rate, std::uint64_t queue_bytes, std::uint64_t time) {
        const Fine byte_time = rate == 0 ? 0 : (fine(8'000'000'000) + rate - 1) / rate;
        if (const std::uint64_t left = unsent(time); left > 0 && byte_time != byte_time_) {
            set_free_at(fine(time) + byte_time * left);
        }
        byte_time_ = byte_time;
        longest_wait_ = rate == 0 ? UINT64_MAX : time_for(queue_bytes);
    }

    bool has_rate() const { return byte_time_ != 0; }
    std::uint64_t free_at() const { return free_at_; }
    std::uint64_t taken() const { return taken_; }
    // For a frame that comes at this time, until its first byte is sent.
    std::uint64_t wait(std::uint64_t time) const { return std::max(free_at_, time) - time; }
    // A frame that finds a longer one does not fit the queue. So an idle link takes any frame.
    std::uint64_t longest_wait() const { return longest_wait_; }
    std::uint64_t time_for(std::uint64_t bytes) const {
        return Fine{byte_time_} * bytes >> fraction_bits;
    }
    std::uint64_t unsent(std::uint64_t time) const {
        return has_rate() && free_at_ > time ? (exact() - fine(time) + byte_time_ - 1) / byte_time_
                                             : 0;
    }
    // When all bytes before the position will have been sent.
    std::uint64_t time_at(std::uint64_t position) const {
        const auto behind = static_cast<std::int64_t>(taken_ - position);
        return (exact() - Fine{byte_time_} * behind) >> fraction_bits;
    }

    // Whether take_by can count the time of any frame in 64 bits.
    bool is_brisk() const { return byte_time_ < 1ULL << 46; }
    // Takes a frame's bytes, unless they would wait too long or not be sent by the deadline.
    [[gnu::always_inline]] bool take_by(std::uint64_t deadline, std::uint64_t time,
                                        std::uint32_t bytes) {
        const std::uint64_t start = std::max(free_at_, time);
        const std::uint32_t carried = fraction_ & -static_cast<std::uint32_t>(free_at_ >= time);
        const std::uint64_t span = byte_time_ * bytes + carried;
        const std::uint64_t end = start + (span >> fraction_bits);
        if (end > deadline || start - time > longest_wait_) [[unlikely]] {
            return false;
        }
        free_at_ = end;
        fraction_ = span & fraction_mask;
        taken_ += bytes;
        return true;
    }
    void take(std::uint64_t time, std::uint32_t bytes) {
        set_free_at(std::max(exact(), fine(time)) + Fine{byte_time_} * bytes);
        taken_ += bytes;
    }

    // For bytes that will not be sent after all: the next in turn, and the last that were taken.
    void skip(std::uint64_t bytes) { set_free_at(exact() - Fine{byte_time_} * bytes); }
    void take_back(std::uint64_t bytes) {
        skip(bytes);
        taken_ -= bytes;
    }
    void forget_unsent(std::uint64_t time) {
        taken_ -= unsent(time);
        set_free_at(std::min(exact(), fine(time)));
    }
    void start_no_earlier_than(std::uint64_t time) { set_free_at(std::max(exact(), fine(time))); }

private:
    // At 100 Gbit/s a byte takes 0.08 ns, so times have a fraction.
    using Fine = __int128_t;
    static constexpr int fraction_bits = 24;
    static constexpr std::uint32_t fraction_mask = (1 << fraction_bits) - 1;

    static Fine fine(std::uint64_t time) { return Fine{time} << fraction_bits; }
    Fine exact() const { return fine(free_at_) + fraction_; }
    void set_free_at(Fine time) {
        free_at_ = time >> fraction_bits;
        fraction_ = time & fraction_mask;
    }

    std::uint64_t free_at_ = 0;
    std::uint64_t byte_time_ = 0;
    std::uint64_t longest_wait_ = 0;
    std::uint64_t taken_ = 0;
    std::uint32_t fraction_ = 0;
};

}  // namespace waypost
