#include "control/plan/ranges.h"

#include <algorithm>
#include <map>
#include <set>

#include "control/core/error.h"

namespace waypost {
namespace {

// A range's size and its index.
using Ranked = std::pair<std::size_t, std::size_t>;

// What changes at one position in the list of addresses.
struct Boundary {
    std::vector<Ranked> opening;
    std::vector<Ranked> closing;
    const Entry* background = nullptr;
};

std::map<std::size_t, Boundary> find_boundaries(const std::vector<Range>& ranges,
                                                const Table& background,
                                                const std::vector<Address>& addresses) {
    const auto position = [&](Address address) -> std::size_t {
        return std::ranges::lower_bound(addresses, address) - addresses.begin();
    };
    std::map<std::size_t, Boundary> boundaries;
    boundaries[0].background = background.empty() ? nullptr : &background.back();
    for (const Entry& entry : background) {
        boundaries[position(entry.from)].background = &entry;
    }
    for (std::size_t index = 0; index < ranges.size(); ++index) {
        const Range& range = ranges[index];
        const std::size_t first = position(range.from);
        const std::size_t end = std::ranges::upper_bound(addresses, range.to) - addresses.begin();
        const bool wraps = range.to < range.from;
        const Ranked ranked{end + (wraps ? addresses.size() : 0) - first, index};
        if (ranked.first == 0) {
            continue;
        }
        boundaries[first].opening.push_back(ranked);
        if (wraps && end > 0) {
            boundaries[0].opening.push_back(ranked);
        }
        if (end > 0) {
            boundaries[end].closing.push_back(ranked);
        }
    }
    return boundaries;
}

}  // namespace

Table flatten_ranges(const std::vector<Range>& ranges, const Table& background,
                     const std::vector<Address>& addresses, Address own) {
    std::map<std::size_t, Boundary> boundaries = find_boundaries(ranges, background, addresses);
    // The own address is a piece by itself, which needs no entry.
    const std::size_t own_position = std::ranges::lower_bound(addresses, own) - addresses.begin();
    boundaries.try_emplace(own_position);
    boundaries.try_emplace(own_position + 1);
    boundaries.erase(addresses.size());

    Table table;
    std::set<Ranked> open;
    const Entry* fallback = nullptr;
    for (const auto& [position, boundary] : boundaries) {
        for (const Ranked& ranked : boundary.closing) {
            open.erase(ranked);
        }
        open.insert(boundary.opening.begin(), boundary.opening.end());
        fallback = boundary.background == nullptr ? fallback : boundary.background;
        if (position == own_position) {
            continue;
        }
        const Address address = addresses[position];
        if (open.empty() && fallback == nullptr) {
            throw InputError("no range holds the address {}; add one that does", address.value);
        }
        const Action action = open.empty() ? fallback->action : ranges[open.begin()->second].action;
        for (auto rival = open.begin(); rival != open.end() && rival->first == open.begin()->first;
             ++rival) {
            if (ranges[rival->second].action != action) {
                throw InputError(
                    "two ranges of the same size disagree on the address {}; narrow one",
                    address.value);
            }
        }
        if (table.empty() || table.back().action != action) {
            table.push_back({address, action});
        }
    }
    if (table.size() > 1 && table.front().action == table.back().action) {
        table.erase(table.begin());
    }
    return table;
}

}  // namespace waypost
