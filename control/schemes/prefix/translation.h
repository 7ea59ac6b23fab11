// Bakker, van Leeuwen and Tan, Prefix Routing Schemes in Dynamic Networks, Theorem 4.3: intervals
// as prefixes, with one more label at each node. Address a > 0 is named 1, a zeros, 1; address 0 is
// named 1. The stem 1, a zeros, then matches exactly the addresses from a on.
#pragma once

#include "control/plan/change.h"
#include "control/plan/plan.h"

namespace waypost {

// Replaces the addresses and interval tables of a plan by names and prefixes.
void translate_intervals(Plan& plan);

// The address that a name stands for. Throws InputError if it is no such name.
Address address_of_name(const Bits& name);

// Why unary names for this graph cannot fit in memory, or "".
std::string unary_names_obstacle(const Graph& graph);

// In bits: N + 1, and one more for each name that an edit has retired.
std::size_t longest_unary_name(const Plan& plan);

// Throws CannotAbsorb for a join, which would rename the nodes of one plan.
void refuse_join(const Plan& plan, const Change& change);
// Makes any other change to a translated plan, by new tables for the same names.
void edit_translated(Plan& plan, const Change& change);

}  // namespace waypost
