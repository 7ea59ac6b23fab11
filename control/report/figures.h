// The figures of a comparison, for people and for programs.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "control/analysis/comparison.h"

namespace waypost {

// Rounded: two rows of headings, the schemes, the points of the curves, and the full table.
std::vector<std::vector<std::string>> comparison_rows(const Comparison& comparison);

// "11 nodes, 14 links, all 110 pairs".
std::string comparison_scope(const Graph& graph, const Comparison& comparison);

nlohmann::ordered_json comparison_json(const Graph& graph, const Comparison& comparison);

// A spreadsheet takes no name in it for a formula.
std::string comparison_csv(const Comparison& comparison);

}  // namespace waypost
