// The frames that a host or a device hands over together often have one destination, or near ones.
// A table's entries are intervals: if the lowest and the highest key find the same one, so do all
// between. For as long as that holds, each node searches its table for those two, checks its exit
// once and counts all the frames there. Without this, `./run bench network outside` is 14 to 26%
// slower.
#include "dataplane/burst/engine.h"

namespace waypost {
namespace {

// What some frames span.
struct Convoy {
    // Each field holds the extreme of its own, with `address` taken as a signed number.
    Descriptor least;
    Descriptor most;
    std::uint32_t weight;
};

Convoy convoy_of(std::span<const Descriptor> frames) {
    using Words [[gnu::vector_size(16)]] = std::int32_t;
    using Halves [[gnu::vector_size(16)]] = std::uint16_t;
    constexpr std::size_t words_at = offsetof(Descriptor, key);
    constexpr std::size_t halves_at = offsetof(Descriptor, place);
    Words least_words = Words{} + INT32_MAX;
    Words most_words = Words{} + INT32_MIN;
    Halves least_halves = ~Halves{};
    Halves most_halves = {};
    Convoy convoy{};
    for (const Descriptor& frame : frames) {
        Words words;
        Halves halves;
        std::memcpy(&words, reinterpret_cast<const char*>(&frame) + words_at, sizeof words);
        std::memcpy(&halves, reinterpret_cast<const char*>(&frame) + halves_at, sizeof halves);
        least_words = words < least_words ? words : least_words;
        most_words = words > most_words ? words : most_words;
        least_halves = halves < least_halves ? halves : least_halves;
        most_halves = halves > most_halves ? halves : most_halves;
        convoy.weight += frame.weight;
    }
    const auto fill = [](Descriptor& bound, Halves halves, Words words) {
        std::memcpy(reinterpret_cast<char*>(&bound) + halves_at, &halves, sizeof halves);
        std::memcpy(reinterpret_cast<char*>(&bound) + words_at, &words, sizeof words);
    };
    fill(convoy.least, least_halves, least_words);
    fill(convoy.most, most_halves, most_words);
    return convoy;
}

// The slot on which the node sends all frames between these two, or else 0.
template <typename Search>
std::uint32_t common_slot(const Routes& routes, Place place, const Descriptor& least,
                          const Descriptor& most) {
    const std::uint32_t* const words = routes.words();
    const SearchBlock* block = &Routes::block_at(words, place * routes.stride());
    if (block->own - least.address <= most.address - least.address) {
        return least.address == most.address ? words[block->values - 1] : 0;
    }
    while (true) {
        const std::uint32_t entry = Search::entry(*block, least.key);
        const std::uint32_t action = words[block->values + entry];
        if (entry != Search::entry(*block, most.key) || wp_verb_of(action) != Routes::go_deeper) {
            return entry == Search::entry(*block, most.key) ? action : 0;
        }
        block = &Routes::block_at(words, Routes::argument_of(action));
    }
}

}  // namespace

void Engine::hop_in_convoy(std::span<Descriptor> frames, Place place) {
    // A frame that waits at a node must not be overtaken.
    if (frames.empty() || !next_.empty() || has_detours_ || world_.now < metered_until_) {
        return hop(frames, place);
    }
    const Exit* last = nullptr;
    with_search(routes_->simd(), [&](auto search) {
        const auto [least, most, weight] = convoy_of(frames);
        std::uint32_t hops = 0;
        for (Place at = least.place == most.place ? least.place : for_step;
             last == nullptr || last->way == Way::onward; at = last->place) {
            const std::uint32_t slot = common_slot<decltype(search)>(*routes_, at, least, most);
            Exit& exit = exits_[slot < Routes::first_verb ? slot : 0];
            if (!exit.takes(least.length) || !exit.takes(most.length) ||
                least.hop_limit < hops + exit.hops() || weight > UINT16_MAX) {
                break;
            }
            if (exit.sent.add(state_->parity, weight)) {
                counters_[slot].sent[state_->parity] += Tally::carry;
            }
            hops += exit.hops();
            last = &exit;
        }
        const Exit reached = last != nullptr ? *last : Exit();
        for (Descriptor& frame : frames.first(last != nullptr ? frames.size() : 0)) {
            frame.place = reached.place;
            frame.slot = reached.slot;
            frame.hop_limit -= hops;
        }
    });
    if (last == nullptr || last->way == Way::onward) {
        return hop(frames, last == nullptr ? place : for_step);
    }
    const auto those_for = [=, taken = last->way](Way way) {
        return frames.first(way == taken ? frames.size() : 0);
    };
    leave(those_for(Way::watched), those_for(Way::device), those_for(Way::host), false);
}

}  // namespace waypost
