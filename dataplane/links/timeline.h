// Items that wait for their time. Nothing comes out early, and items of one time come out in the
// order in which they were added. Times are nanoseconds, on any clock that does not go back.
//
// It is a timer wheel with a bucket for each stretch of ticks, and only the present stretch is
// sorted by tick. So few buckets are being filled at a time, and their ends stay in the cache. The
// items of a tick come out together once it has passed, unless the timeline is made exact: then it
// sorts those too, and each comes out at its very nanosecond.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <map>
#include <memory>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "dataplane/search/huge_vector.h"

namespace waypost {

template <typename Item>
class Timeline {
public:
    static constexpr std::uint64_t tick = 4096;

    // Packed, because the memory that they fill is what limits the rate.
    class [[gnu::packed]] Entry {
    public:
        Entry() = default;
        Entry(std::uint64_t when, const Item& item) { set(when, item); }
        void set(std::uint64_t when, const Item& item) {
            std::memcpy(bytes_, &item, sizeof item);
            time = when;
        }
        void copy_to(Item& item) const {
            std::memcpy(static_cast<void*>(&item), bytes_, sizeof item);
        }
        Item item() const {
            Item copy;
            copy_to(copy);
            return copy;
        }

    private:
        std::uint64_t bytes_[sizeof(Item) / 8];
        static_assert(sizeof(Item) % 8 == 0);

    public:
        std::uint64_t time;
    };

    bool empty() const { return size_ == 0; }
    void set_exact(bool exact) { exact_ = exact; }

    // An idle timeline stands still; this brings it to the present before it is used again.
    void start_at(std::uint64_t now) {
        if (empty()) {
            buckets_.resize(bucket_count);
            first_chunks_.resize(bucket_count);
            present_ = now / tick;
        }
    }

    // The times may have passed.
    void add(const std::uint64_t* times, std::span<const Item> items) {
        const std::uint64_t next_stretch = present_ / stretch + 1;
        Bucket* const buckets = buckets_.data();
        size_ += items.size();
        for (const Item& item : items) {
            const std::uint64_t time = *times++;
            const std::uint64_t number = time / (tick * stretch);
            if (number - next_stretch < bucket_count - 1) [[likely]] {
                reserve(buckets[number % bucket_count])->set(time, item);
            } else {
                add_outside_wheel(time, item);
            }
        }
    }
    void add(std::uint64_t time, const Item& item) { add(&time, {&item, 1}); }

    // Hands up to `most` of the entries that are due to `take`, and returns their number.
    template <typename Take>
    std::size_t release(std::uint64_t now, std::size_t most, Take take) {
        std::size_t left = most;
        while (left > 0 && (next_ < open_.size() || !late_.empty() || open_next(now))) {
            if (late_is_first()) [[unlikely]] {
                if (late_.front().entry.time > now) {
                    break;
                }
                std::ranges::pop_heap(late_, later);
                take(late_.back().entry);
                late_.pop_back();
                --left;
                continue;
            }
            const std::uint64_t until = late_.empty() ? now : std::min(now, +late_[0].entry.time);
            const Entry* const first = open_.data() + next_;
            const Entry* const end = first + std::min(left, open_.size() - next_);
            const Entry* entry = first;
            for (; entry != end && entry->time <= until; ++entry) {
                take(*entry);
            }
            if (entry == first) {
                break;
            }
            next_ += entry - first;
            left -= entry - first;
        }
        size_ -= most - left;
        return most - left;
    }

    // For a timeline that is not empty. Nothing is due before it, and something within a stretch.
    std::uint64_t next_time() const {
        return late_is_first()        ? late_.front().entry.time
               : next_ < open_.size() ? open_[next_].time
                                      : first_due() * tick + (exact_ ? 0 : tick - 1);
    }

    // Removes those that satisfy the test, which may also change them, and returns them in their
    // order. It takes a look at every entry.
    template <typename Test>
    std::vector<Entry> remove_if(Test test) {
        std::vector<Entry> removed;
        const auto goes = [&](Entry& entry) {
            return test(entry) && (removed.push_back(entry), true);
        };
        open_.keep_unless(next_, goes);
        std::ranges::sort(late_, [](auto& one, auto& other) { return later(other, one); });
        std::erase_if(late_, [&](Late& each) { return goes(each.entry); });
        for (Run& run : ticks_) {
            run.keep_unless(0, goes);
        }
        for (std::size_t word = 0; word < std::size(used_); ++word) {
            for (std::uint64_t bits = used_[word]; bits != 0; bits &= bits - 1) {
                sift_bucket(64 * word + __builtin_ctzll(bits), goes);
            }
        }
        for (auto each = distant_.begin(); each != distant_.end();) {
            each->second.keep_unless(0, goes);
            each = each->second.size() == 0 ? distant_.erase(each) : std::next(each);
        }
        size_ -= removed.size();
        std::ranges::stable_sort(removed, {}, [](const Entry& entry) { return entry.time; });
        return removed;
    }

private:
    static constexpr std::uint64_t stretch = 32;
    static constexpr std::uint64_t bucket_count = 1 << 13;
    static constexpr std::uint32_t chunk_size = 51;

    struct alignas(64) Chunk {
        Entry entries[chunk_size];
        Chunk* next;
    };

    // What is free of its last chunk. All chunks before that are full.
    struct Bucket {
        Entry* free = nullptr;
        Entry* end = nullptr;

        Chunk* last() const { return reinterpret_cast<Chunk*>(end - chunk_size); }
        std::span<Entry> entries_in(Chunk* chunk) const {
            return {chunk->entries, chunk->next != nullptr ? chunk->entries + chunk_size : free};
        }
    };

    // A vector with room that is not filled in beforehand.
    class Run {
    public:
        std::size_t size() const { return free_ - entries_.get(); }
        Entry* data() { return entries_.get(); }
        const Entry& operator[](std::size_t place) const { return entries_[place]; }
        std::span<Entry> all() { return {data(), free_}; }
        void resize(std::size_t count) {
            if (count > static_cast<std::size_t>(end_ - data())) [[unlikely]] {
                make_room(count);
            }
            free_ = data() + count;
        }
        [[gnu::always_inline]] void add(const Entry& entry) {
            if (free_ == end_) [[unlikely]] {
                make_room(size() + 1);
            }
            __builtin_prefetch(reinterpret_cast<char*>(free_) + 2 * 64, 1);
            *free_++ = entry;
        }
        template <typename Test>
        void keep_unless(std::size_t first, Test goes) {
            free_ = std::remove_if(data() + first, free_, goes);
        }

    private:
        [[gnu::noinline]] void make_room(std::size_t count) {
            auto larger = std::make_unique<Entry[]>(2 * count);
            free_ = std::copy(data(), free_, larger.get());
            end_ = larger.get() + 2 * count;
            entries_ = std::move(larger);
        }

        alignas(32) std::unique_ptr<Entry[]> entries_;
        Entry* free_ = nullptr;
        Entry* end_ = nullptr;
    };

    // Added for a tick that has been opened already.
    struct Late {
        Entry entry;
        std::uint64_t number;
    };

    static bool later(const Late& one, const Late& other) {
        return std::pair(+one.entry.time, one.number) > std::pair(+other.entry.time, other.number);
    }
    bool late_is_first() const {
        return !late_.empty() && (next_ == open_.size() || late_[0].entry.time < open_[next_].time);
    }

    [[gnu::always_inline]] Entry* reserve(Bucket& bucket) {
        if (bucket.free == bucket.end) [[unlikely]] {
            extend(&bucket - buckets_.data());
        }
        __builtin_prefetch(reinterpret_cast<char*>(bucket.free) + 3 * 64, 1);
        return bucket.free++;
    }

    [[gnu::noinline]] void extend(std::size_t number) {
        if (spare_ == nullptr) {
            constexpr std::size_t count = HugeAllocator<Chunk>::huge_page / sizeof(Chunk);
            for (Chunk& chunk : slabs_.emplace_back(count + 1)) {
                chunk.next = std::exchange(spare_, &chunk);
            }
        }
        Bucket& bucket = buckets_[number];
        Chunk* chunk = std::exchange(spare_, spare_->next);
        __builtin_prefetch(spare_, 1);
        chunk->next = nullptr;
        (bucket.end == nullptr ? first_chunks_[number] : bucket.last()->next) = chunk;
        used_[number / 64] |= std::uint64_t{1} << number % 64;
        bucket = {chunk->entries, chunk->entries + chunk_size};
    }

    [[gnu::noinline]] void add_outside_wheel(std::uint64_t time, const Item& item) {
        const Entry entry(time, item);
        const std::uint64_t due = entry.time / tick;
        if (due < present_ && exact_) {
            late_.push_back({entry, lates_++});
            std::ranges::push_heap(late_, later);
        } else if (due / stretch <= present_ / stretch) {
            ticks_[std::max(due, present_) % stretch].add(entry);
        } else {
            distant_[due / stretch].add(entry);
        }
    }

    // Empties the bucket, and hands each of its entries to `take`.
    template <typename Take>
    void drain(std::size_t number, Take take) {
        const Bucket bucket = std::exchange(buckets_[number], {});
        used_[number / 64] &= ~(std::uint64_t{1} << number % 64);
        for (Chunk* chunk = std::exchange(first_chunks_[number], nullptr); chunk != nullptr;) {
            // A chunk that has waited for a link's delay has long left the cache.
            const Chunk* const next = chunk->next != nullptr ? chunk->next : chunk;
            const Entry* coming = next->entries;
            __builtin_prefetch(&next->next);
            for (Entry& entry : bucket.entries_in(chunk)) {
                __builtin_prefetch(coming++);
                take(entry);
            }
            spare_ = std::exchange(chunk, std::exchange(chunk->next, spare_));
        }
    }

    template <typename Test>
    void sift_bucket(std::size_t number, Test goes) {
        constexpr std::uint64_t gone = UINT64_MAX;
        bool any = false;
        for (Chunk* chunk = first_chunks_[number]; chunk != nullptr; chunk = chunk->next) {
            for (Entry& entry : buckets_[number].entries_in(chunk)) {
                if (goes(entry)) {
                    entry.time = gone;
                    any = true;
                }
            }
        }
        if (any) {
            drain(number, [&](const Entry& entry) {
                if (entry.time != gone) {
                    *reserve(buckets_[number]) = entry;
                }
            });
        }
    }

    // The first tick that has items, or else the start of the first stretch that has.
    std::uint64_t first_due() const {
        const std::uint64_t next = present_ / stretch + 1;
        for (std::uint64_t at = present_; at < next * stretch; ++at) {
            if (ticks_[at % stretch].size() > 0) {
                return at;
            }
        }
        for (std::uint64_t at = next; at < next + bucket_count; at += 64 - at % 64) {
            if (const std::uint64_t bits = used_[at % bucket_count / 64] >> at % 64) {
                return (at + __builtin_ctzll(bits)) * stretch;
            }
        }
        return distant_.empty() ? UINT64_MAX / tick : distant_.begin()->first * stretch;
    }

    // Opens the first tick that has items, if that is due.
    bool open_next(std::uint64_t now) {
        const std::uint64_t end = (exact_ ? now + tick : now + 1) / tick;
        while (present_ < end && !buckets_.empty()) {
            if (Run& run = ticks_[present_ % stretch]; run.size() > 0) {
                std::swap(open_, run);
                run.resize(next_ = 0);
                if (exact_) {
                    sort_open();
                }
                advance_to(present_ + 1);
                return true;
            }
            advance_to(std::min(first_due(), end));
        }
        return false;
    }

    // Not beyond first_due().
    void advance_to(std::uint64_t present) {
        const std::uint64_t number = present / stretch;
        if (std::exchange(present_, present) / stretch == number) {
            return;
        }
        while (!distant_.empty() && distant_.begin()->first - number < bucket_count) {
            for (const Entry& entry : distant_.begin()->second.all()) {
                *reserve(buckets_[distant_.begin()->first % bucket_count]) = entry;
            }
            distant_.erase(distant_.begin());
        }
        drain(number % bucket_count,
              [&](const Entry& entry) { ticks_[entry.time / tick % stretch].add(entry); });
    }

    void sort_open() {
        constexpr std::size_t few = 64;
        if (open_.size() > few) {
            sort_by_digits();
        } else if (open_.size() > 1) {
            sort_by_ranks<few>();
        }
    }

    // An entry's place is the number of those before it, which takes no branch to count.
    template <std::size_t most>
    void sort_by_ranks() {
        using Keys [[gnu::vector_size(16)]] = std::int32_t;
        const std::size_t count = open_.size();
        alignas(Keys) std::int32_t keys[most + 4];
        for (std::size_t place = 0; place < count; ++place) {
            keys[place] = static_cast<std::int32_t>(open_[place].time % tick * most + place);
        }
        std::fill_n(keys + count, 4, INT32_MAX);
        spare_run_.resize(count);
        Entry* const sorted = spare_run_.data();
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
                sorted[ranks[lane]] = open_[first + lane];
            }
        }
        std::swap(open_, spare_run_);
    }

    // The time within a tick has two digits.
    void sort_by_digits() {
        constexpr std::uint32_t base = 64;
        static_assert(std::uint64_t{base} * base == tick);
        for (const std::uint32_t shift : {0, 6}) {
            std::uint32_t starts[base] = {};
            for (const Entry& entry : open_.all()) {
                ++starts[(entry.time >> shift) % base];
            }
            std::exclusive_scan(starts, starts + base, starts, 0U);
            spare_run_.resize(open_.size());
            for (Entry* const to = spare_run_.data(); const Entry& entry : open_.all()) {
                to[starts[(entry.time >> shift) % base]++] = entry;
            }
            std::swap(open_, spare_run_);
        }
    }

    Run open_;              // the last tick before the present
    std::size_t next_ = 0;  // of those, the first that has not come out
    std::vector<Late> late_;
    std::uint64_t lates_ = 0;
    Run ticks_[stretch];
    Run spare_run_;
    std::vector<Bucket> buckets_;
    std::vector<Chunk*> first_chunks_;
    std::uint64_t used_[bucket_count / 64] = {};  // a bit for each bucket
    std::vector<HugeVector<Chunk>> slabs_;
    Chunk* spare_ = nullptr;
    std::map<std::uint64_t, Run> distant_;  // beyond the wheel's round, by stretch
    std::uint64_t present_ = 0;             // a tick
    std::size_t size_ = 0;
    bool exact_ = false;
};

}  // namespace waypost
