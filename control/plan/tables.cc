#include "control/plan/tables.h"

#include <algorithm>

namespace waypost {

const Entry* find_entry(const Table& table, Address key) {
    if (table.empty()) {
        return nullptr;
    }
    const auto above = std::ranges::upper_bound(table, key, {}, &Entry::from);
    return above == table.begin() ? &table.back() : &*(above - 1);
}

const PrefixEntry* find_prefix(const std::vector<PrefixEntry>& entries, std::string_view bits) {
    const PrefixEntry* best = nullptr;
    for (const PrefixEntry& entry : entries) {
        if ((best == nullptr || entry.prefix.size() > best->prefix.size()) &&
            bits.starts_with(entry.prefix)) {
            best = &entry;
        }
    }
    return best;
}

std::vector<Port> ports_of(const Routing& routing, const Action& action) {
    return action.verb == Verb::spread ? routing.groups[action.value] : std::vector{action.port()};
}

Action add_rewrite(Routing& routing, Rewrite rewrite) {
    routing.rewrites.push_back(std::move(rewrite));
    return {Verb::rewrite, 0, static_cast<std::uint32_t>(routing.rewrites.size() - 1)};
}

void sort_table(Table& table) {
    std::ranges::sort(table, {}, &Entry::from);
}

void merge_runs(Table& table) {
    const auto alike = [](const Entry& one, const Entry& other) {
        return one.action == other.action;
    };
    table.erase(std::unique(table.begin(), table.end(), alike), table.end());
    if (table.size() > 1 && table.front().action == table.back().action) {
        table.erase(table.begin());
    }
}

std::size_t entry_count(const Routing& routing) {
    std::size_t count = routing.table.size() + routing.prefixes.size();
    for (const Table& subtable : routing.subtables) {
        count += subtable.size();
    }
    return count;
}

std::size_t most_labels_on_a_link(const Routing& routing) {
    std::map<Port, std::size_t> labels;
    std::size_t most = 0;
    const auto count = [&](Port port) { most = std::max(most, ++labels[port]); };
    for (const Entry& entry : routing.table) {
        if (entry.action.verb == Verb::send) {
            count(entry.action.port());
        } else if (entry.action.verb == Verb::spread) {
            std::ranges::for_each(routing.groups[entry.action.value], count);
        }
    }
    for (const PrefixEntry& entry : routing.prefixes) {
        count(entry.port);
    }
    return most;
}

}  // namespace waypost
