#include "dataplane/burst/burst.h"

#include "dataplane/burst/parse.h"

namespace waypost {
namespace {

template <typename Search>
std::uint32_t find(const std::uint32_t* words, std::uint32_t offset, std::int32_t key) {
    const SearchBlock& block = Routes::block_at(words, offset);
    return words[block.values + Search::entry(block, key)];
}

// Inlined, or the compiler finds that it has no effect and leaves it out.
[[gnu::always_inline]] inline void prefetch_target(std::uint32_t action, const std::uint32_t* words,
                                                   const Exit* exits) {
    const auto record = reinterpret_cast<std::uintptr_t>(words + Routes::argument_of(action));
    const auto exit = reinterpret_cast<std::uintptr_t>(exits + Routes::argument_of(action));
    auto stays = -static_cast<std::uintptr_t>(action >= Routes::first_verb);
    asm("" : "+r"(stays));  // or the compiler makes a branch of the choice
    const std::uintptr_t target = exit ^ ((exit ^ record) & stays);
    __builtin_prefetch(reinterpret_cast<const char*>(target));
    __builtin_prefetch(reinterpret_cast<const char*>(target + (sizeof(SearchBlock) & stays)));
}

// The payload stays where it is, and so do the words that are kept.
std::uint32_t rewrite(Descriptor& frame, const std::uint32_t* record, Buffers& buffers) {
    const std::uint32_t legs = frame.header()->words - 1;
    const std::uint32_t popped = std::min(record[1], legs);
    const std::uint32_t pushed = record[2];
    if (1 + legs - popped + pushed > WP_MAX_WORDS) {
        return wp_action(WP_NO_ROUTE, WP_DROP_NO_ROOM);
    }
    if (4 * pushed > 4 * popped + frame.headroom() && !buffers.move(frame)) [[unlikely]] {
        return wp_action(WP_NO_ROUTE, WP_DROP_QUEUE_FULL);
    }
    const wp_header first_words = *frame.header();
    frame.move_start(4 * static_cast<int>(popped - pushed));
    wp_header* header = frame.header();
    *header = first_words;
    header->words = 1 + legs - popped + pushed;
    for (std::uint32_t word = 0; word < pushed; ++word) {
        reinterpret_cast<wp_four_bytes*>(header + 1)[word].all = record[3 + word];
    }
    return record[0];
}

[[gnu::noinline]] void strip_long(Descriptor& frame, std::uint32_t bits) {
    const std::uint32_t length = wp_header_length(frame.header()->words);
    wp_frame copy;
    std::memcpy(copy.raw, frame.header(), length);
    wp_strip(&copy, bits);
    frame.move_start(static_cast<int>(length - wp_header_length(copy.header.words)));
    std::memcpy(frame.header(), copy.raw, wp_header_length(copy.header.words));
}

void strip(Descriptor& frame, std::uint32_t bits) {
    if (wp_header* header = frame.header(); header->words == 1) [[likely]] {
        const std::uint32_t digit = wp_swap32(header->destination) & ~1U;
        header->destination = wp_swap32(digit << std::min<std::uint32_t>(bits, WP_PREFIX_DIGIT));
    } else {
        strip_long(frame, bits);
    }
}

// As wp_slot_in_group chooses.
std::uint32_t live_slot(const std::uint32_t* record, std::uint32_t flow, const LinkEnd* ends) {
    const auto is_dead = [=](std::uint32_t action) {
        return action < Routes::first_verb && wp_is_dead(ends[action].link.flags) != 0;
    };
    const std::uint32_t count = record[1];
    const std::uint32_t chosen = record[2 + wp_spread(flow, record[0], count)];
    for (std::uint32_t attempt = 0;
         is_dead(chosen) && attempt < WP_MAX_SPARE_PORTS && attempt + 1 < count; ++attempt) {
        if (const std::uint32_t spare = record[2 + wp_spare(flow, record[0], count, attempt)];
            !is_dead(spare)) {
            return spare;
        }
    }
    return chosen;
}

}  // namespace

template <typename Search, bool large>
std::uint32_t Burst::search_each(const Routes& routes, std::span<const Descriptor> frames,
                                 const Exit* exits) {
    const std::uint32_t* const words = routes.words();
    const std::uint32_t stride = routes.stride();
    std::uint32_t verbs = 0;
    for (std::size_t number = 0; number < frames.size(); ++number) {
        const Descriptor& frame = frames[number];
        const SearchBlock& block = Routes::block_at(words, frame.place * stride);
        // In a small network it is a toss-up whether a frame has arrived, so no branch asks that.
        std::uint32_t entry = Search::entry(block, frame.key);
        asm("" : "+r"(entry));  // or the compiler brings the branch back
        entry = __builtin_expect_with_probability(frame.address == block.own, 1, 0.5) ? ~0U : entry;
        const std::uint32_t action = words[block.values + entry];
        actions_[number] = action;
        if (large) {
            prefetch_target(action, words, exits);
        }
        verbs |= action;
    }
    return verbs;
}

std::uint32_t Burst::search_together(const Routes& routes, std::span<const Descriptor> frames,
                                     Place place) {
    for (std::size_t number = 0; number < frames.size(); ++number) {
        keys_[number] = SearchBlock::signed_key(frames[number].key);
    }
    routes.search_at(place)->find(keys_, actions_, frames.size());
    const SearchBlock& block = Routes::block_at(routes.words(), place * routes.stride());
    const std::uint32_t own = block.own;
    const std::uint32_t on_own = routes.words()[block.values - 1];
    std::uint32_t verbs = 0;
    for (std::size_t number = 0; number < frames.size(); ++number) {
        std::uint32_t action = frames[number].address == own ? on_own : actions_[number];
        action = frames[number].place == for_step ? 0 : action;
        actions_[number] = action;
        verbs |= action;
    }
    return verbs;
}

// Verb by verb, so that no branch asks for a frame's action, and the loads of many frames overlap.
template <typename Search, bool large>
void Burst::follow(const Routes& routes, std::span<Descriptor> frames, const Exit* exits,
                   Buffers& buffers) {
    const std::uint32_t* const words = routes.words();
    for (std::uint32_t verb = 0; verb < verb_count; ++verb) {
        filed_[verb] = by_verb_[verb];
    }
    std::size_t count = 0;
    for (std::size_t number = 0; number < frames.size(); ++number) {
        open_[count] = number;
        count += actions_[number] >= Routes::first_verb ? 1 : 0;
    }
    for (const std::size_t number : std::span(open_, count)) {
        keys_[number] = frames[number].key;
        turns_[number] = 1;
        __builtin_prefetch(frames[number].header());
        file(number, actions_[number]);
    }
    const auto each = [&](std::uint32_t verb, auto act) {
        const bool counts = verb != Routes::go_deeper && verb != WP_NO_ROUTE;
        for (const std::size_t number :
             std::span(by_verb_[verb], std::exchange(filed_[verb], by_verb_[verb]))) {
            const std::uint32_t next = counts && ++turns_[number] > 2 * WP_MAX_LOOKUPS
                                           ? wp_action(WP_NO_ROUTE, WP_DROP_LOOKUPS)
                                           : act(number, Routes::argument_of(actions_[number]));
            if (large) {
                prefetch_target(next, words, exits);
            }
            file(number, next);
        }
    };
    const auto search = [=, this](std::size_t number, std::uint32_t offset, std::int32_t key) {
        keys_[number] = key;
        return find<Search>(words, offset, key);
    };
    while (filed_[WP_SEND] != by_verb_[WP_SEND] + count) {
        each(WP_DESCEND, [=](std::size_t number, std::uint32_t offset) {
            const std::uint32_t word = words[Routes::block_at(words, offset).values - 1];
            return search(number, offset,
                          SearchBlock::signed_key(wp_word_in(frames[number].header(), word)));
        });
        each(Routes::go_deeper, [=, this](std::size_t number, std::uint32_t offset) {
            return find<Search>(words, offset, static_cast<std::int32_t>(keys_[number]));
        });
        each(WP_REWRITE, [=, this, &routes, &buffers](std::size_t number, std::uint32_t offset) {
            Descriptor& frame = frames[number];
            const std::uint32_t next = rewrite(frame, words + offset, buffers);
            aim(frame, routes.family_at(frame.place), frame.header());
            note_length(number, frame);
            return next;
        });
        each(WP_AGAIN, [=, stride = routes.stride()](std::size_t number, std::uint32_t /*offset*/) {
            return search(number, frames[number].place * stride, frames[number].key);
        });
        each(WP_STRIP, [=, &routes](std::size_t number, std::uint32_t offset) {
            Descriptor& frame = frames[number];
            strip(frame, words[offset + 1]);
            aim(frame, routes.family_at(frame.place), frame.header());
            return words[offset];
        });
        each(WP_SPREAD, [=, ends = ends_](std::size_t number, std::uint32_t offset) {
            const std::uint32_t* record = words + offset;
            const std::uint32_t flow = wp_swap16(frames[number].header()->flow);
            return ends == nullptr ? record[2 + wp_spread(flow, record[0], record[1])]
                                   : live_slot(record, flow, ends);
        });
        each(WP_HEADER_PORT, [=](std::size_t number, std::uint32_t offset) {
            const std::uint32_t* record = words + offset;
            const std::uint32_t port = wp_word_in(frames[number].header(), record[0]);
            if (port - 1 >= record[1]) [[unlikely]] {
                return wp_action(WP_NO_ROUTE, WP_DROP_BAD_PORT);
            }
            return record[2] != 0 ? record[2] + port - 1 : record[2 + port];
        });
        each(WP_ACROSS, [=](std::size_t number, std::uint32_t offset) {
            return words[offset + (words[offset] == frames[number].slot ? 1 : 0)];
        });
        each(WP_NO_ROUTE, [this](std::size_t number, std::uint32_t reason) {
            faults_[number] = reason;
            return 0U;
        });
    }
}

void Burst::route(const Routes& routes, std::span<Descriptor> frames, Place together,
                  const Exit* exits, Buffers& buffers) {
    shortened_count_ = 0;
    // A table whose first block is not full needs no more than that.
    const bool one_table =
        together != for_step &&
        Routes::block_at(routes.words(), together * routes.stride()).starts() + 1 ==
            SearchBlock::most_entries &&
        routes.search_at(together) != nullptr;
    const auto run = [=, this, &routes, &buffers](auto large) {
        const std::uint32_t verbs =
            one_table
                ? search_together(routes, frames, together)
                : with_search(routes.simd(), [=, this, &routes](auto search) {
                      return this->search_each<decltype(search), large>(routes, frames, exits);
                  });
        if (verbs >= Routes::first_verb) {
            with_search(routes.simd(), [=, this, &routes, &buffers](auto search) {
                this->follow<decltype(search), large>(routes, frames, exits, buffers);
            });
        }
    };
    routes.is_large() ? run(std::true_type()) : run(std::false_type());
}

template <bool large, bool timed>
std::size_t Burst::sort_each(const Routes& routes, std::span<const Descriptor> frames,
                             const std::uint64_t* times, std::size_t first, Ledger ledger,
                             Lists& lists) {
    // Two words of a descriptor stay, one is the exit's, and in the last the hop limit goes down.
    struct [[gnu::may_alias]] Parts {
        std::uint64_t kept[2];
        std::uint64_t where;
        std::uint64_t counts;
    };
    static_assert(offsetof(Descriptor, place) == offsetof(Parts, where) &&
                  offsetof(Descriptor, hop_limit) == offsetof(Parts, counts));
    constexpr int hop_limit_shift = std::endian::native == std::endian::little ? 0 : 48;
    const Routes::Prefetch prefetch = routes.prefetch();
    const Lists starts = lists;
    // The lists' lengths in bytes, side by side in one register: no branch asks for the way, and no
    // frame waits for the store of the one before.
    std::uint64_t filled = 0;
    static_assert(burst_size * sizeof(Descriptor) <= UINT16_MAX);
    const Descriptor* frame = frames.data() + first;
    for (const std::uint32_t slot : std::span(actions_ + first, frames.size() - first)) {
        Exit& exit = ledger.exits[slot];
        const std::uint64_t hops = exit.hops();
        if (!exit.takes(frame->length) || frame->hop_limit < hops) [[unlikely]] {
            break;
        }
        const auto* from = reinterpret_cast<const Parts*>(frame);
        const auto way = static_cast<std::size_t>(exit.way);
        auto* to = reinterpret_cast<Parts*>(reinterpret_cast<char*>(starts[way]) +
                                            (filled >> 16 * way & UINT16_MAX));
        if (timed) {
            times_[way][(filled >> 16 * way & UINT16_MAX) / sizeof(Descriptor)] = times[first++];
        }
        filled += sizeof(Descriptor) << 16 * way;
        if (large) {
            prefetch(exit.place);
        }
        std::memcpy(to->kept, from->kept, sizeof to->kept);
        std::memcpy(&to->where, &exit.place, sizeof to->where);
        to->counts = from->counts - (hops << hop_limit_shift);
        if (exit.sent.add(ledger.parity, frame->weight)) [[unlikely]] {
            ledger.counters[slot].sent[ledger.parity] += Tally::carry;
        }
        ++frame;
    }
    for (std::size_t way = 0; way < way_count; ++way) {
        lists[way] += (filled >> 16 * way & UINT16_MAX) / sizeof(Descriptor);
    }
    return frame - frames.data();
}

std::size_t Burst::sort(const Routes& routes, std::span<const Descriptor> frames,
                        const std::uint64_t* times, std::size_t first, Ledger ledger,
                        Lists& lists) {
    const auto run = [=, this, &routes, &lists](auto large, auto timed) {
        return with_search(routes.simd(), [=, this, &routes, &lists](auto /*search*/) {
            return this->sort_each<decltype(large)::value, decltype(timed)::value>(
                routes, frames, times, first, ledger, lists);
        });
    };
    const auto run_timed = [&](auto timed) {
        return routes.is_large() ? run(std::true_type(), timed) : run(std::false_type(), timed);
    };
    return times != nullptr ? run_timed(std::true_type()) : run_timed(std::false_type());
}

}  // namespace waypost
