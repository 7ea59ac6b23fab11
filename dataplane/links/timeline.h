// Items that wait for their time. Nothing comes out early, and items of one time come out in the
// order in which they were added. Times are nanoseconds, on any clock that does not go back.
//
// It is a timer wheel with a bucket for each stretch of ticks, and only the present stretch is
// sorted by tick. So few buckets are being filled at a time, and their ends stay in the cache. The
// items of a tick come out together once it has passed, unless the timeline is made exact: then it
// sorts those too, and each comes out at its very nanosecond.
//
// The memory that the items fill is what limits the rate. So an item is written once and read once,
// and has no room for its time: its bucket tells all of that but 16 bits, and those lie in the top
// of the item's first word. That word must be below 2^48, as a pointer is.
#pragma once

#include <bit>
#include <map>
#include <type_traits>

#include "dataplane/links/chains.h"
#include "dataplane/links/tick.h"

namespace waypost {

// In one vector, if the caller is compiled for such. An assignment would take two.
template <typename Item>
[[gnu::always_inline]] inline void copy_at_once(const Item& from, Item& to) {
    typedef std::uint64_t Whole __attribute__((vector_size(sizeof(Item)), may_alias));
    static_assert(std::alignment_of_v<Item> == sizeof(Item));
    *reinterpret_cast<Whole*>(&to) = *reinterpret_cast<const Whole*>(&from);
}

template <typename Item>
class Timeline {
public:
    static constexpr std::uint64_t tick = Tick<Item>::length;

    struct Entry {
        std::uint64_t time;
        Item item;
    };

    bool empty() const { return size_ == 0; }
    void set_exact(bool exact) { exact_ = exact; }

    // An idle timeline stands still; this brings it to the present before it is used again.
    void start_at(std::uint64_t now) {
        if (empty()) {
            buckets_.resize(bucket_count);
            chains_.give_up(past_items_);
            chains_.give_up(present_items_);
            present_ = now / tick;
        }
    }

    // The times may have passed.
    void add(const std::uint64_t* times, std::span<const Item> items) {
        const std::uint64_t next_stretch = present_ / ticks_a_stretch + 1;
        Bucket* const buckets = buckets_.data();
        size_ += items.size();
        for (const Item& item : items) {
            const std::uint64_t time = *times++;
            if (time / stretch - next_stretch < bucket_count - 1) [[likely]] {
                put(buckets, time, item);
            } else {
                add_outside_wheel(time, item);
            }
        }
    }
    void add(std::uint64_t time, const Item& item) { add(&time, {&item, 1}); }

    // Hands up to `most` of the items that are due to take(time, item), and returns their number.
    template <typename Take>
    std::size_t release(std::uint64_t now, std::size_t most, Take take) {
        std::size_t left = most;
        while (left > 0 && (next_ < open_.size() || !late_.empty() || open_next(now))) {
            if (late_is_first()) [[unlikely]] {
                if (late_.front().time > now) {
                    break;
                }
                std::ranges::pop_heap(late_, later);
                take(late_.back().time, late_.back().item);
                late_.pop_back();
                --left;
                continue;
            }
            const std::uint64_t until = late_.empty() ? now : std::min(now, late_[0].time);
            const auto* const first = &open_[next_];
            const auto* const end = first + std::min(left, open_.size() - next_);
            const auto* entry = first;
            for (; entry != end && entry->time <= until; ++entry) {
                take(entry->time, *entry->item);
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
        return late_is_first()        ? late_.front().time
               : next_ < open_.size() ? open_[next_].time
                                      : first_due() * tick + (exact_ ? 0 : tick - 1);
    }

    // Removes those that satisfy test(time, item), which may also change the item, and returns them
    // in their order. It takes a look at every item.
    template <typename Test>
    std::vector<Entry> remove_if(Test test) {
        std::vector<Entry> removed;
        const auto goes = [&](std::uint64_t time, Item& item) {
            return test(time, item) && (removed.push_back({time, item}), true);
        };
        open_.keep_unless(next_, goes);
        std::ranges::sort(late_, [](auto& one, auto& other) { return later(other, one); });
        std::erase_if(late_, [&](Late& each) { return goes(each.time, each.item); });
        for (Tick<Item>& each : ticks_) {
            each.keep_unless(0, goes);
        }
        const std::uint64_t first = present_ / ticks_a_stretch + 1;
        for (auto number = first_used(first); number != none; number = first_used(number + 1)) {
            Bucket bucket = take_bucket(number);
            bucket.for_each([&](Item& item) {
                if (const std::uint64_t time = unmark(number, item); !goes(time, item)) {
                    put(buckets_.data(), time, item);
                }
            });
            chains_.give_up(bucket);
        }
        for (auto each = distant_.begin(); each != distant_.end();) {
            std::erase_if(each->second, [&](Entry& entry) { return goes(entry.time, entry.item); });
            each = each->second.empty() ? distant_.erase(each) : std::next(each);
        }
        size_ -= removed.size();
        std::ranges::stable_sort(removed, {}, &Entry::time);
        return removed;
    }

private:
    using Bucket = typename Chains<Item>::Chain;
    using Mark [[gnu::may_alias]] = std::uint16_t;

    static constexpr std::uint64_t stretch = std::uint64_t{1} << 8 * sizeof(Mark);
    static constexpr std::uint64_t ticks_a_stretch = stretch / tick;
    static constexpr std::uint64_t bucket_count = 1 << 14;
    static constexpr std::uint64_t none = UINT64_MAX / stretch;

    // Added for a tick that has been opened already.
    struct Late {
        std::uint64_t time;
        std::uint64_t number;
        Item item;
    };

    static bool later(const Late& one, const Late& other) {
        return std::pair(one.time, one.number) > std::pair(other.time, other.number);
    }
    bool late_is_first() const {
        return !late_.empty() && (next_ == open_.size() || late_[0].time < open_[next_].time);
    }

    static Mark& mark_of(Item& item) {
        return reinterpret_cast<Mark*>(&item)[std::endian::native == std::endian::little ? 3 : 0];
    }
    // Returns the time of an item from this stretch's bucket.
    static std::uint64_t unmark(std::uint64_t number, Item& item) {
        const std::uint64_t time = number * stretch + mark_of(item);
        mark_of(item) = 0;
        return time;
    }

    [[gnu::always_inline]] void put(Bucket* buckets, std::uint64_t time, const Item& item) {
        const std::size_t place = time / stretch % bucket_count;
        if (buckets[place].is_full()) [[unlikely]] {
            chains_.extend(buckets[place]);
            used_[place / 64] |= std::uint64_t{1} << place % 64;
        }
        Item& kept = buckets[place].add();
        copy_at_once(item, kept);
        mark_of(kept) = static_cast<Mark>(time);
    }

    Bucket take_bucket(std::uint64_t number) {
        used_[number % bucket_count / 64] &= ~(std::uint64_t{1} << number % 64);
        return std::exchange(buckets_[number % bucket_count], {});
    }

    [[gnu::noinline]] void add_outside_wheel(std::uint64_t time, const Item& item) {
        if (time / tick < present_ && exact_) {
            late_.push_back({time, lates_++, item});
            std::ranges::push_heap(late_, later);
        } else if (time / stretch <= present_ / ticks_a_stretch) {
            if (present_items_.is_full()) {
                chains_.extend(present_items_);
            }
            ticks_[std::max(time / tick, present_) % ticks_a_stretch].add(
                time, present_items_.add() = item);
        } else {
            distant_[time / stretch].push_back({time, item});
        }
    }

    // The first stretch from this one on whose bucket has items.
    std::uint64_t first_used(std::uint64_t first) const {
        const std::uint64_t end = present_ / ticks_a_stretch + bucket_count;
        for (std::uint64_t at = first; at < end; at += 64 - at % 64) {
            if (const std::uint64_t bits = used_[at % bucket_count / 64] >> at % 64) {
                return at + std::countr_zero(bits) < end ? at + std::countr_zero(bits) : none;
            }
        }
        return none;
    }

    // The first tick that has items, or else the start of the first stretch that has.
    std::uint64_t first_due() const {
        const std::uint64_t next = present_ / ticks_a_stretch + 1;
        for (std::uint64_t at = present_; at < next * ticks_a_stretch; ++at) {
            if (ticks_[at % ticks_a_stretch].size() > 0) {
                return at;
            }
        }
        return std::min(first_used(next), distant_.empty() ? none : distant_.begin()->first) *
               ticks_a_stretch;
    }

    // Opens the first tick that has items, if that is due.
    bool open_next(std::uint64_t now) {
        const std::uint64_t end = (exact_ ? now + tick : now + 1) / tick;
        while (present_ < end && !buckets_.empty()) {
            if (Tick<Item>& due = ticks_[present_ % ticks_a_stretch]; due.size() > 0) {
                std::swap(open_, due);
                due.clear();
                next_ = 0;
                if (exact_) {
                    open_.sort(spare_);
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
        if (std::exchange(present_, present) / ticks_a_stretch != present / ticks_a_stretch) {
            begin_stretch(present / ticks_a_stretch);
        }
    }

    [[gnu::noinline]] void begin_stretch(std::uint64_t number) {
        while (!distant_.empty() && distant_.begin()->first - number < bucket_count) {
            for (const Entry& entry : distant_.begin()->second) {
                put(buckets_.data(), entry.time, entry.item);
            }
            distant_.erase(distant_.begin());
        }
        chains_.give_up(past_items_);
        past_items_ = std::exchange(present_items_, take_bucket(number));
        present_items_.for_each([=, this](Item& item) {
            const std::uint64_t time = unmark(number, item);
            ticks_[time / tick % ticks_a_stretch].add(time, item);
        });
    }

    Tick<Item> open_;       // the last tick before the present
    std::size_t next_ = 0;  // of those, the first that has not come out
    std::vector<Late> late_;
    std::uint64_t lates_ = 0;
    Tick<Item> ticks_[ticks_a_stretch];
    Tick<Item> spare_;
    Chains<Item> chains_;
    Bucket present_items_;  // those of ticks_
    Bucket past_items_;     // of the stretch before, to which open_ may belong
    std::vector<Bucket> buckets_;
    std::uint64_t used_[bucket_count / 64] = {};           // a bit for each bucket
    std::map<std::uint64_t, std::vector<Entry>> distant_;  // beyond the wheel's round, by stretch
    std::uint64_t present_ = 0;                            // a tick
    std::size_t size_ = 0;
    bool exact_ = false;
};

}  // namespace waypost
