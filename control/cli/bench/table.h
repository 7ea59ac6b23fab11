// The results of `bench` as text, in units that suit their values.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

namespace waypost::cli {

// The headings, and then a row for each of the trials.
std::vector<std::vector<std::string>> trial_cells(const nlohmann::ordered_json& results);

void print_trials(const nlohmann::ordered_json& results);
void print_links(const nlohmann::ordered_json& links);
void print_csv(const nlohmann::ordered_json& rows);

}  // namespace waypost::cli
