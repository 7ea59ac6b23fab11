#include "control/plan/image.h"

#include <algorithm>
#include <map>

#include "control/core/error.h"
#include "control/plan/detours.h"
#include "control/plan/prefix_keys.h"
#include "control/plan/structure.h"
#include "dataplane/abi/image.h"
#include "dataplane/abi/state.h"

namespace waypost {
namespace {

const std::uint32_t no_route = wp_action(WP_NO_ROUTE, WP_DROP_NO_ROUTE);
const std::uint32_t deliver = wp_action(WP_DELIVER, 0);

void append_table(Words& words, const KeyTable& table) {
    words.push_back(table.keys.size());
    words.insert(words.end(), table.keys.begin(), table.keys.end());
    words.insert(words.end(), table.actions.begin(), table.actions.end());
}

// The ports, and in a protected plan the detours, for an image in which they start at this offset.
Words ports_of_image(const Plan& plan, Node node, std::span<const std::uint32_t> slots,
                     std::uint32_t start) {
    Words words = {static_cast<std::uint32_t>(slots.size())};
    words.insert(words.end(), slots.begin(), slots.end());
    if (!plan.is_protected()) {
        return words;
    }
    std::map<std::uint32_t, std::size_t> by_slot;
    for (std::size_t place = 0; place < slots.size(); ++place) {
        if (plan.detours[node][place].first != no_port) {
            by_slot[slots[place]] = place;
        }
    }
    KeyTable table = {{0}, {0}};
    Words records;
    const std::size_t first = start + words.size() + 3 + 2 * by_slot.size();
    for (const auto& [slot, place] : by_slot) {
        const Detour& detour = plan.detours[node][place];
        const Words header = detour_words(detour, plan.graph.links(node)[place].back);
        table.keys.push_back(slot);
        table.actions.push_back(first + records.size());
        records.insert(records.end(), {slot, slots[detour.first.value - 1], detour.links,
                                       static_cast<std::uint32_t>(header.size())});
        records.insert(records.end(), header.begin(), header.end());
    }
    append_table(words, table);
    words.insert(words.end(), records.begin(), records.end());
    return words;
}

// Lays out all that follows the root table. Offsets depend on that table's length, so a node is
// compiled twice: once to learn it.
class Records {
public:
    Records(const Routing& routing, std::span<const std::uint32_t> slots, std::uint32_t start,
            Words ports = {})
        : routing_(routing), slots_(slots), start_(start), words_(std::move(ports)) {}

    const Words& words() const { return words_; }

    KeyTable compile(Kind kind) {
        if (!uses_bits(kind)) {
            return compile_intervals();
        }
        std::vector<PrefixRule> rules = kind == Kind::prefix ? prefix_rules() : path_rules();
        rules.push_back({routing_.bits, true, deliver});
        for (const Bits& former : routing_.former_bits) {
            rules.push_back({former, true, deliver});
        }
        return compile_prefixes(rules, no_route, [&](const KeyTable& table, std::uint32_t word) {
            const std::uint32_t offset = next_offset();
            append_table(words_, table);
            return wp_action(WP_DESCEND, word << WP_OFFSET_BITS | offset);
        });
    }

private:
    std::uint32_t next_offset() const { return start_ + words_.size(); }
    std::uint32_t slot(Port port) const { return slots_[port.value - 1]; }

    std::uint32_t add_record(const Words& record) {
        words_.insert(words_.end(), record.begin(), record.end());
        return next_offset() - record.size();
    }

    KeyTable compile_intervals() {
        for (const std::vector<Port>& group : routing_.groups) {
            groups_.push_back(add_record({static_cast<std::uint32_t>(group.size())}));
            for (const Port port : group) {
                words_.push_back(slot(port));
            }
        }
        for (const Rewrite& rewrite : routing_.rewrites) {
            const std::uint32_t next =
                rewrite.port == no_port ? wp_action(WP_AGAIN, 0) : slot(rewrite.port);
            rewrites_.push_back(
                add_record({next, rewrite.pop, static_cast<std::uint32_t>(rewrite.push.size())}));
            add_record(rewrite.push);
        }
        // Subtables may refer to each other, so all get their place first.
        for (const Table& table : routing_.subtables) {
            subtables_.push_back(add_record(Words(3 + 2 * table.size())));
        }
        for (std::size_t index = 0; index < subtables_.size(); ++index) {
            Words table;
            append_table(table, compile_table(routing_.subtables[index]));
            std::copy(table.begin(), table.end(), words_.begin() + (subtables_[index] - start_));
        }
        return compile_table(routing_.table);
    }

    KeyTable compile_table(const Table& table) const {
        KeyTable compiled;
        compiled.set(0, table.empty() ? no_route : compile_action(table.back().action));
        for (const Entry& entry : table) {
            compiled.set(entry.from.value, compile_action(entry.action));
        }
        return compiled;
    }

    std::uint32_t compile_action(const Action& action) const {
        const std::uint32_t word = static_cast<std::uint32_t>(action.word) << WP_OFFSET_BITS;
        switch (action.verb) {
            case Verb::send:
                return slot(action.port());
            case Verb::spread:
                return wp_action(WP_SPREAD, groups_[action.value]);
            case Verb::header_port:
                return wp_action(WP_HEADER_PORT, word);
            case Verb::across:
                return wp_action(WP_ACROSS, groups_[action.value] + 1);
            case Verb::descend:
                return wp_action(WP_DESCEND, word | subtables_[action.value]);
            case Verb::rewrite:
                return wp_action(WP_REWRITE, rewrites_[action.value]);
            case Verb::drop:
                break;
        }
        return no_route;
    }

    std::vector<PrefixRule> prefix_rules() const {
        std::vector<PrefixRule> rules;
        for (const PrefixEntry& entry : routing_.prefixes) {
            rules.push_back({entry.prefix, false, slot(entry.port)});
        }
        return rules;
    }

    // Stripping the node's own address and then a label is one rule for the two together.
    std::vector<PrefixRule> path_rules() {
        std::vector<PrefixRule> rules;
        const auto add_rule = [&](const Bits& bits, Port port) {
            const auto length = static_cast<std::uint32_t>(bits.size());
            const std::uint32_t action =
                length == 0 ? slot(port) : wp_action(WP_STRIP, add_record({slot(port), length}));
            rules.push_back({bits, false, action});
        };
        bool has_default = false;
        for (const PrefixEntry& entry : routing_.prefixes) {
            has_default |= entry.prefix.empty();
            add_rule(routing_.bits + entry.prefix, entry.port);
            if (!entry.prefix.starts_with(routing_.bits)) {
                add_rule(entry.prefix, entry.port);
            }
        }
        if (!has_default) {
            rules.push_back({routing_.bits, false, no_route});
        }
        if (!routing_.bits.empty()) {
            rules.push_back({"", true, deliver});
        }
        return rules;
    }

    const Routing& routing_;
    std::span<const std::uint32_t> slots_;
    std::uint32_t start_;
    Words words_;
    Words groups_, rewrites_, subtables_;  // the offset of each
};

}  // namespace

wp_kind wire_kind(Kind kind) {
    constexpr wp_kind kinds[] = {WP_KIND_INTERVAL, WP_KIND_PREFIX, WP_KIND_PATH, WP_KIND_LEGS};
    return kinds[static_cast<int>(kind)];
}

Words header_words(const Plan& plan, Node node) {
    const Routing& routing = plan.nodes[node];
    if (uses_bits(plan.kind)) {
        return prefix_words(routing.bits);
    }
    Words words = routing.tail;
    words.insert(words.begin(), routing.address.value);
    return words;
}

ImageCompiler::ImageCompiler(const Plan& plan) : plan_(plan) {
    if (plan.key_word > 1) {
        throw InputError(
            "a data plane starts its search at header word 0 or 1, and this plan's key_word is {}; "
            "reach that word through a subtable",
            int{plan.key_word});
    }
    for (const Node node : plan.graph.nodes()) {
        const Routing& routing = plan.nodes[node];
        const std::size_t words = header_words(plan, node).size();
        if (words > WP_MAX_WORDS) {
            throw InputError(
                "the address of node {} has {} bits, and a data plane forwards at most {}; the "
                "scheme `shortest` would fit, as its addresses have 32",
                plan.graph.id(node), uses_bits(plan.kind) ? routing.bits.size() : 32 * words,
                uses_bits(plan.kind) ? int{WP_MAX_PREFIX_BITS} : 32 * WP_MAX_WORDS);
        }
        most_words_ = std::max(most_words_, words);
        last_word_ =
            uses_bits(plan.kind) ? UINT32_MAX : std::max(last_word_, routing.address.value);
    }
}

Words ImageCompiler::image(Node node, std::span<const std::uint32_t> slots) const {
    const Routing& routing = plan_.nodes[node];
    const std::size_t entries = Records(routing, slots, 0).compile(plan_.kind).keys.size();
    const auto start = static_cast<std::uint32_t>(WP_IMAGE_ROOT + 1 + 2 * entries);
    Records records(routing, slots, start, ports_of_image(plan_, node, slots, start));
    Words words = {plan_.is_protected() ? WP_IMAGE_PROTECTED : WP_IMAGE_MAGIC,
                   wire_kind(plan_.kind),
                   plan_.key_word,
                   routing.address.value,
                   last_word_,
                   start};
    append_table(words, records.compile(plan_.kind));
    words.insert(words.end(), records.words().begin(), records.words().end());
    if (words.size() > WP_MAX_IMAGE_WORDS) {
        throw InputError(
            "the table of node {} takes {} bytes, and a data plane holds at most {}; the scheme "
            "`landmark` has smaller tables",
            plan_.graph.id(node), 4 * words.size(), 4 * WP_MAX_IMAGE_WORDS);
    }
    return words;
}

Words ImageCompiler::directory(const NodeMap<std::uint32_t>& hosts, std::uint32_t hop_limit,
                               const Subnets& subnets) const {
    const std::uint32_t count = *std::max_element(hosts.begin(), hosts.end()) + 1;
    const auto stride = static_cast<std::uint32_t>(most_words_ + 1);
    subnets.require_room(count);
    const auto& ipv6 = subnets.ipv6;
    Words words = {count,   stride,  hop_limit, 0,          0, subnets.ipv4 + 1,
                   ipv6[0], ipv6[1], ipv6[2],   ipv6[3] + 1};
    words.resize(WP_DIRECTORY_ENTRIES + std::size_t{count} * stride);
    for (const Node node : plan_.graph.nodes()) {
        const Words address = header_words(plan_, node);
        const auto entry = words.begin() + WP_DIRECTORY_ENTRIES + std::size_t{hosts[node]} * stride;
        *entry = address.size();
        std::copy(address.begin(), address.end(), entry + 1);
    }
    return words;
}

}  // namespace waypost
