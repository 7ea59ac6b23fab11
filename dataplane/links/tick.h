// The items of one tick of a timeline, each by its time and by where it lies.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <memory>
#include <numeric>
#include <span>

namespace waypost {

// A vector with room that is not filled in beforehand.
template <typename Item>
class Tick {
public:
    static constexpr std::uint64_t length = 4096;  // in nanoseconds

    struct Entry {
        std::uint64_t time;
        Item* item;
    };

    std::size_t size() const { return free_ - entries_.get(); }
    const Entry& operator[](std::size_t place) const { return entries_[place]; }
    void clear() { free_ = entries_.get(); }
    [[gnu::always_inline]] void add(std::uint64_t time, Item& item) {
        if (free_ == end_) [[unlikely]] {
            make_room(size() + 1);
        }
        *free_++ = {time, &item};
    }
    template <typename Test>
    void keep_unless(std::size_t first, Test goes) {
        free_ = std::remove_if(entries_.get() + first, free_,
                               [&](const Entry& entry) { return goes(entry.time, *entry.item); });
    }

    // By time, and else as they were added. What `spare` holds is lost.
    void sort(Tick& spare) {
        constexpr std::size_t few = 64;
        if (size() > few) {
            sort_by_digits(spare);
        } else if (size() > 1) {
            sort_by_ranks<few>(spare);
        }
    }

private:
    std::span<const Entry> all() const { return {entries_.get(), free_}; }
    Entry* resize(std::size_t count) {
        if (count > static_cast<std::size_t>(end_ - entries_.get())) [[unlikely]] {
            make_room(count);
        }
        free_ = entries_.get() + count;
        return entries_.get();
    }
    [[gnu::noinline]] void make_room(std::size_t count) {
        auto larger = std::make_unique<Entry[]>(2 * count);
        free_ = std::copy(entries_.get(), free_, larger.get());
        end_ = larger.get() + 2 * count;
        entries_ = std::move(larger);
    }

    // An entry's place is the number of those before it, which takes no branch to count.
    template <std::size_t most>
    void sort_by_ranks(Tick& spare) {
        using Keys [[gnu::vector_size(16)]] = std::int32_t;
        const std::size_t count = size();
        alignas(Keys) std::int32_t keys[most + 4];
        for (std::size_t place = 0; place < count; ++place) {
            keys[place] = static_cast<std::int32_t>(entries_[place].time % length * most + place);
        }
        std::fill_n(keys + count, 4, INT32_MAX);
        Entry* const sorted = spare.resize(count);
        for (std::size_t first = 0; first < count; first += 4) {
            Keys four;
            std::memcpy(&four, keys + first, sizeof four);
            Keys ranks = {};
            for (std::size_t other = 0; other < count; other += 4) {
                Keys others;
                std::memcpy(&others, keys + other, sizeof others);
                ranks -= (others[0] < four) + (others[1] < four) + (others[2] < four) +
                         (others[3] < four);
            }
            for (std::size_t lane = 0; lane < std::min<std::size_t>(4, count - first); ++lane) {
                sorted[ranks[lane]] = entries_[first + lane];
            }
        }
        std::swap(*this, spare);
    }

    // The time within a tick has two digits.
    void sort_by_digits(Tick& spare) {
        constexpr std::uint32_t base = 64;
        static_assert(std::uint64_t{base} * base == length);
        for (const std::uint32_t shift : {0, 6}) {
            std::uint32_t starts[base] = {};
            for (const Entry& entry : all()) {
                ++starts[(entry.time >> shift) % base];
            }
            std::exclusive_scan(starts, starts + base, starts, 0U);
            for (Entry* const to = spare.resize(size()); const Entry& entry : all()) {
                to[starts[(entry.time >> shift) % base]++] = entry;
            }
            std::swap(*this, spare);
        }
    }

    alignas(32) std::unique_ptr<Entry[]> entries_;
    Entry* free_ = nullptr;
    Entry* end_ = nullptr;
};

}  // namespace waypost
