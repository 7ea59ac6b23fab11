// One epoch's tables, as the burst reads them: each table a tree of blocks, and each action checked
// beforehand against the links. A node with up to six entries is one cache line, and one with up to
// 14 needs one search; what most nodes need beyond that lies right behind. A larger table or a
// rarer action costs only the frames that meet it.
#pragma once

#include <unordered_map>

#include "dataplane/burst/descriptor.h"
#include "dataplane/burst/network_state.h"
#include "dataplane/search/block.h"

namespace waypost {

// What the nodes of one plan agree on. A descriptor is checked against it once, so no hop in the
// burst leads from one family to another.
struct Family {
    std::uint64_t tag = 0;           // wp_tag
    std::uint64_t limit = 0;         // all addresses are below it; 0 if its nodes need the step
    std::uint32_t address_mask = 0;  // 0 where tables hold the entries that deliver
    std::uint16_t key_word = 0;
    std::uint16_t hop_limit = 0;               // that frames start with
    const std::uint32_t* directory = nullptr;  // null for nodes without tables

    std::uint32_t kind() const { return tag >> 32 & UINT8_MAX; }
    auto operator<=>(const Family&) const = default;
};

// Actions are those of an image, but their arguments are offsets into these words:
//   WP_SEND         also delivers, on the host's slot; slot 0 leaves the frame to the step
//   WP_SPREAD       the node's own address, a count, that many actions
//   WP_HEADER_PORT  a header word, a count, and the first of that many slots in a row; or else 0
//                   and that many actions
//   WP_DESCEND      a block; the word before its actions is the header word to search for
//   WP_REWRITE      as in the image, with the words to push in the byte order of the wire
//   go_deeper       a block, to search for the same key
// SearchBlock::values is the offset of a block's actions. In a node's first block, the word before
// them is the action for the node's `own` address.
class Routes {
public:
    static constexpr std::uint32_t go_deeper = WP_DELIVER;
    static constexpr std::uint32_t first_verb = 1 << WP_VERB_SHIFT;
    static constexpr std::uint32_t argument_of(std::uint32_t action) {
        return action & (first_verb - 1);
    }

    explicit Routes(const NetworkState& state);

    const std::uint32_t* words() const { return words_.data(); }
    static const SearchBlock& block_at(const std::uint32_t* words, std::uint32_t offset) {
        return *reinterpret_cast<const SearchBlock*>(words + offset);
    }
    // Each place has so many words for itself, which start with its first block.
    std::uint32_t stride() const { return stride_; }
    const Family& family_at(Place place) const { return families_[numbers_[place]]; }
    bool is_one_family() const { return one_family_; }
    // Too large for a core's own caches, so that it pays to ask for each line ahead of its use.
    bool is_large() const { return words_.size() > 1 << 15; }
    // Asks for the lines that a frame meets first at a place.
    struct Prefetch {
        const std::uint32_t* words;
        std::uint32_t stride;

        [[gnu::always_inline]] void operator()(Place place) const {
            const std::uint32_t* first = words + std::size_t{place} * stride;
            __builtin_prefetch(first);
            if (stride > SearchBlock::words) {
                __builtin_prefetch(first + SearchBlock::words);
            }
        }
    };
    Prefetch prefetch() const { return {words(), stride_}; }
    Simd simd() const { return simd_; }

    // A burst from a device meets one table, for which a layout of its own pays. So each node with
    // a device has its first table here too.
    const IntervalSearch* search_at(Place place) const {
        const auto found = searches_.find(place);
        return found == searches_.end() ? nullptr : &found->second;
    }

private:
    class Compiler;

    std::uint32_t stride_;
    HugeVector<std::uint32_t> words_;
    std::vector<Family> families_ = {Family()};
    std::vector<std::uint16_t> numbers_;  // of the family, for each place
    std::unordered_map<Place, IntervalSearch> searches_;
    bool one_family_ = false;
    Simd simd_ = Simd::portable;
};

}  // namespace waypost
