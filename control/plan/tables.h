// Searching, tidying and counting the tables of one node.
#pragma once

#include <string_view>

#include "control/plan/plan.h"

namespace waypost {

// The entry with the greatest `from` not above the key, else the last; null in an empty table.
const Entry* find_entry(const Table& table, Address key);

// The entry with the longest prefix of `bits`, or null.
const PrefixEntry* find_prefix(const std::vector<PrefixEntry>& entries, std::string_view bits);

// For `send` and `spread`.
std::vector<Port> ports_of(const Routing& routing, const Action& action);

// Stores the rewrite, and returns the action that applies it.
Action add_rewrite(Routing& routing, Rewrite rewrite);

void sort_table(Table& table);

// Removes from a sorted table each entry that acts like the one before it, around the end too.
void merge_runs(Table& table);

// All that the node stores: intervals, those of its subtables, and prefixes.
std::size_t entry_count(const Routing& routing);

// The greatest number of entries that name one port of the node.
std::size_t most_labels_on_a_link(const Routing& routing);

}  // namespace waypost
