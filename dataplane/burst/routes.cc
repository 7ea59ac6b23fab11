#include "dataplane/burst/routes.h"

#include <algorithm>
#include <map>
#include <utility>

namespace waypost {
namespace {

using Span = std::span<const std::uint32_t>;

constexpr std::uint32_t line = SearchBlock::words;

// The words that the first table of three nodes in four fits into, up to a limit.
std::uint32_t stride_for(const NetworkState& state) {
    const EpochTables* tables = state.tables[state.parity].get();
    if (tables == nullptr || tables->nodes.empty()) {
        return line;
    }
    Words entries;
    for (const auto& [node, own] : tables->nodes) {
        entries.push_back(tables->words[own.image + WP_IMAGE_ROOT]);
    }
    const auto usual = entries.begin() + static_cast<std::ptrdiff_t>(entries.size() * 3 / 4);
    std::ranges::nth_element(entries, usual);
    return line * (*usual <= 6 ? 1 : *usual <= 14 ? 2 : *usual <= 19 ? 3 : *usual <= 27 ? 4 : 6);
}

Family family_of(const NetworkState& state, std::uint32_t node) {
    const EpochTables* tables = state.tables[state.parity].get();
    const wp_tables& own = state.nodes[node].tables[state.parity];
    if (tables == nullptr || own.epoch == 0 || state.nodes[node].edge_epoch != tables->epoch) {
        return {};
    }
    const std::uint32_t* image = &tables->words[own.image];
    const std::uint32_t* directory = &tables->words[own.directory];
    return {wp_tag(image[WP_IMAGE_KIND], tables->epoch),
            image[WP_IMAGE_LAST] + 1ULL,
            wp_has_own_word(image[WP_IMAGE_KIND]) != 0 ? UINT32_MAX : 0,
            static_cast<std::uint16_t>(image[WP_IMAGE_KEY_WORD]),
            static_cast<std::uint16_t>(directory[WP_DIRECTORY_HOP_LIMIT]),
            directory};
}

}  // namespace

// Translates one node's image.
class Routes::Compiler {
public:
    Compiler(Routes& routes, const NetworkState& state, const std::vector<Family>& families,
             std::uint32_t node)
        : routes_(routes),
          words_(routes.words_),
          state_(state),
          families_(families),
          node_(node),
          image_(&state.tables[state.parity]->words[state.nodes[node].tables[state.parity].image]) {
    }

    // Returns false if the node must leave its frames to the step.
    bool compile(bool has_device) {
        const std::uint32_t root = add_block(image_[WP_IMAGE_ROOT]);
        const Words actions = actions_of(WP_IMAGE_ROOT);
        lay_out(root, starts_of(WP_IMAGE_ROOT), actions, send(state_.nodes[node_].host_slot));
        // Translating a table finds more of them.
        for (std::size_t done = 0; done < subtables_.size(); ++done) {
            const auto [descent, first] = subtables_[done];
            const std::uint32_t table = wp_offset_of(descent);
            lay_out(first, starts_of(table), actions_of(table), wp_word_of(descent));
        }
        // The descriptor's address is 0 where it is not to be compared.
        block(root).own = families_[node_].address_mask != 0 ? image_[WP_IMAGE_OWN] : 1;
        fits_ &= words_.size() <= first_verb;
        if (has_device && fits_) {
            routes_.searches_.try_emplace(place_of(node_), starts_of(WP_IMAGE_ROOT), actions,
                                          routes_.simd_);
        }
        return fits_;
    }

private:
    SearchBlock& block(std::uint32_t offset) {
        return *reinterpret_cast<SearchBlock*>(&words_[offset]);
    }
    Span starts_of(std::uint32_t table) const { return {image_ + table + 1, image_[table]}; }

    Words actions_of(std::uint32_t table) {
        Words actions;
        actions.reserve(image_[table]);
        for (const std::uint32_t action : Span(image_ + table + 1 + image_[table], image_[table])) {
            actions.push_back(translate(action));
        }
        return actions;
    }

    // Among the node's own words if there is room, and else behind those of all nodes.
    std::uint32_t reserve(std::uint32_t count, std::uint32_t alignment) {
        const auto aligned = [=](std::size_t at) {
            return (at + alignment - 1) / alignment * alignment;
        };
        if (aligned(free_) + count <= (place_of(node_) + 1ULL) * routes_.stride_) {
            free_ = aligned(free_) + count;
            return free_ - count;
        }
        words_.resize(aligned(words_.size()) + count);
        return words_.size() - count;
    }

    std::uint32_t append(Span record) {
        const std::uint32_t first = reserve(record.size(), 1);
        std::ranges::copy(record, &words_[first]);
        return first;
    }

    // With room for its actions and the word before them, in its own line or else in the next.
    std::uint32_t add_block(std::size_t entries) {
        const std::uint32_t count = std::min<std::size_t>(entries, SearchBlock::most_entries);
        const std::uint32_t behind_starts = SearchBlock::head_words + count - 1;
        const bool one_line = behind_starts + 1 + count <= line;
        // A node's first block must be at its place, and so may have to do without the next line.
        const bool apart =
            !one_line && free_ == place_of(node_) * routes_.stride_ && routes_.stride_ == line;
        const std::uint32_t first = reserve(one_line || apart ? line : line + 1 + count, line);
        const std::uint32_t values = one_line ? first + behind_starts
                                     : apart  ? reserve(1 + count, line)
                                              : first + line;
        block(first).values = values + 1;
        return first;
    }

    // How many entries each of a block's own stands for. As many as can be are answered by the
    // block itself, and those are the ones that cover the most keys.
    static Words shares_of(Span starts) {
        std::size_t shallow = 1;
        std::size_t deep = 1;
        while (deep * SearchBlock::most_entries < starts.size()) {
            shallow = std::exchange(deep, deep * SearchBlock::most_entries);
        }
        Words shares;
        for (std::size_t left = starts.size(); left > 0; left -= shares.back()) {
            const std::size_t later = (SearchBlock::most_entries - 1 - shares.size()) * deep;
            shares.push_back(std::min(left, std::max(shallow, left - std::min(left, later))));
        }
        // The large shares are side by side at the end; they move to where the keys are densest.
        const std::size_t small = std::ranges::count(shares, 1U);
        const std::size_t grouped = starts.size() - small;
        if (shallow == 1 && grouped > 0) {
            std::size_t best = 0;
            for (std::size_t first = 1; first < small; ++first) {
                if (starts[first + grouped] - starts[first] <
                    starts[best + grouped] - starts[best]) {
                    best = first;
                }
            }
            std::rotate(shares.begin(), shares.begin() + static_cast<std::ptrdiff_t>(small - best),
                        shares.end());
        }
        return shares;
    }

    void lay_out(std::uint32_t offset, Span starts, Span actions, std::uint32_t word_before = 0) {
        std::uint32_t own_starts[SearchBlock::most_entries];
        std::uint32_t count = 0;
        const std::uint32_t values = block(offset).values;
        words_[values - 1] = word_before;
        for (const std::uint32_t share : shares_of(starts)) {
            std::uint32_t action = actions[0];
            if (share > 1) {
                const std::uint32_t below = add_block(share);
                lay_out(below, starts.first(share), actions.first(share));
                action = wp_action(go_deeper, below);
            }
            words_[values + count] = action;
            own_starts[count++] = starts[0];
            starts = starts.subspan(share);
            actions = actions.subspan(share);
        }
        block(offset).set_starts({own_starts, count});
    }

    std::uint32_t send(std::uint32_t slot) {
        const LinkEnd& end = state_.ends[slot < state_.ends.size() ? slot : 0];
        if ((end.link.flags & WP_LINK_USED) == 0 || end.link.node != node_) {
            return wp_action(WP_NO_ROUTE, WP_DROP_BAD_PORT);
        }
        if (end.far_slot != 0 && routes_.families_.size() > 2) {
            const Family& far = families_[state_.ends[end.far_slot].link.node];
            fits_ &= far.limit == 0 || far == families_[node_];
        }
        return slot;
    }

    Words choice(std::uint32_t first, const std::uint32_t* counted_slots) {
        Words record = {first, counted_slots[0]};
        for (const std::uint32_t slot : Span(counted_slots + 1, counted_slots[0])) {
            record.push_back(send(slot));
        }
        return record;
    }

    // A hub has thousands of ports, and in a list each would be one more line to fetch.
    std::uint32_t add_ports(std::uint32_t word) {
        Words record = choice(word, image_ + image_[WP_IMAGE_PORTS]);
        const auto list = record.begin() + 2;
        const auto is_gap = [](std::uint32_t one, std::uint32_t next) { return next != one + 1; };
        if (list != record.end() && record.back() < first_verb &&
            std::adjacent_find(list, record.end(), is_gap) == record.end()) {
            record.resize(3);
        } else {
            record.insert(list, 0);
        }
        return append(record);
    }

    std::uint32_t translate(std::uint32_t action) {
        switch (wp_verb_of(action)) {
            case WP_SEND:
                return send(action);
            case WP_DELIVER:
                return send(state_.nodes[node_].host_slot);
            case WP_NO_ROUTE:
                return wp_action(WP_NO_ROUTE, wp_offset_of(action));
            default:
                const auto [known, fresh] = records_.try_emplace(action);
                if (fresh) {
                    known->second = wp_action(wp_verb_of(action), add_record(action));
                }
                return known->second;
        }
    }

    std::uint32_t add_record(std::uint32_t action) {
        const std::uint32_t offset = wp_offset_of(action);
        switch (wp_verb_of(action)) {
            case WP_SPREAD:
                return append(choice(image_[WP_IMAGE_OWN], image_ + offset));
            case WP_HEADER_PORT:
                return add_ports(wp_word_of(action));
            case WP_ACROSS:
                return append(std::array{send(image_[offset]), send(image_[offset + 1])});
            case WP_DESCEND: {
                const std::uint32_t first = add_block(image_[offset]);
                subtables_.emplace_back(action, first);
                return first;
            }
            case WP_REWRITE: {
                Words record(image_ + offset, image_ + offset + 3 + image_[offset + 2]);
                record[0] = wp_verb_of(record[0]) == WP_AGAIN ? record[0] : send(record[0]);
                for (std::uint32_t& word : std::span(record).subspan(3)) {
                    word = wp_swap32(word);
                }
                return append(record);
            }
            default:
                // A stripped address is not checked against the family's limit again.
                fits_ &= families_[node_].limit > UINT32_MAX;
                return append(std::array{send(image_[offset]), image_[offset + 1]});
        }
    }

    Routes& routes_;
    HugeVector<std::uint32_t>& words_;
    const NetworkState& state_;
    const std::vector<Family>& families_;  // by node
    const std::uint32_t node_;
    const std::uint32_t* const image_;
    std::unordered_map<std::uint32_t, std::uint32_t> records_;        // by the image's action
    std::vector<std::pair<std::uint32_t, std::uint32_t>> subtables_;  // an action, and its block
    std::size_t free_ = place_of(node_) * routes_.stride_;
    bool fits_ = true;
};

Routes::Routes(const NetworkState& state)
    : stride_(stride_for(state)),
      words_(place_of(state.nodes.size()) * std::size_t{stride_}),
      numbers_(1 + state.nodes.size()) {
    // Its actions lie among the zeros of the very first block.
    const auto leave_to_step = [&](Place place) {
        *reinterpret_cast<SearchBlock*>(&words_[place * std::size_t{stride_}]) = {
            .values = SearchBlock::head_words + 1};
    };
    std::map<Family, std::uint16_t> numbers = {{Family(), 0}};
    const auto number_of = [&](const Family& family) -> std::uint16_t {
        if (!numbers.contains(family) && families_.size() <= UINT16_MAX) {
            numbers[family] = families_.size();
            families_.push_back(family);
        }
        return numbers.contains(family) ? numbers[family] : 0;
    };
    std::vector<Family> families;
    for (std::uint32_t node = 0; node < state.nodes.size(); ++node) {
        number_of(families.emplace_back(family_of(state, node)));
    }
    std::vector<bool> has_device(state.nodes.size());
    for (const LinkEnd& end : state.ends) {
        if (end.device != no_index) {
            has_device[end.link.node] = true;
        }
    }
    simd_ = state.tables[state.parity] ? state.tables[state.parity]->simd : simd_;
    leave_to_step(for_step);
    for (std::uint32_t node = 0; node < state.nodes.size(); ++node) {
        Family family = families[node];
        const std::size_t size = words_.size();
        if (number_of(family) == 0 ||
            !Compiler(*this, state, families, node).compile(has_device[node])) {
            words_.resize(size);
            leave_to_step(place_of(node));
            family.limit = 0;
        }
        numbers_[place_of(node)] = number_of(family);
    }
    one_family_ =
        std::ranges::all_of(std::span(numbers_).subspan(1), [](auto each) { return each == 1; });
}

}  // namespace waypost
