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

// For a comparison with demands: one row of headings, and then the same rows as above.
std::vector<std::vector<std::string>> traffic_rows(const Graph& graph,
                                                   const Comparison& comparison);

// "110 demands of 2500 Mbit/s in all", and what is known of the capacities.
std::string traffic_scope(const Graph& graph, const Traffic& traffic);

// Four significant digits, and every digit before the point.
std::string load_text(double rate);

nlohmann::ordered_json comparison_json(const Graph& graph, const Comparison& comparison);

// Quoted, and so that no spreadsheet takes it for a formula.
std::string csv_text(const std::string& text);

std::string comparison_csv(const Graph& graph, const Comparison& comparison);

nlohmann::ordered_json failures_json(const Failures& failures);

}  // namespace waypost
