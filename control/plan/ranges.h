// Nested ranges, where the smallest wins: an extension from the conclusion of van Leeuwen and Tan,
// Routing with Compact Routing Tables. They flatten to an ordinary interval table.
#pragma once

#include <vector>

#include "control/plan/plan.h"

namespace waypost {

// Both ends belong to it. It wraps round if `to` is below `from`.
struct Range {
    Address from;
    Address to;
    Action action;
};

// `addresses` are those of all nodes, ascending, and a range's size is how many of them it holds.
// `background` routes what no range holds. Throws InputError if an address other than `own` has
// no entry, or two smallest ranges that disagree.
Table flatten_ranges(const std::vector<Range>& ranges, const Table& background,
                     const std::vector<Address>& addresses, Address own);

}  // namespace waypost
