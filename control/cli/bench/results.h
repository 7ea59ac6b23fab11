// What `bench` found, as the JSON that its table, CSV and page are made from.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <span>

#include "control/traffic/measure.h"

namespace waypost::cli {

nlohmann::ordered_json row_of(const traffic::Rig& rig, const std::string& size,
                              const std::string& name, const traffic::Measurement& frames,
                              const traffic::Finding& finding);

// One row for the same row of `runs` measurements. A run that has none counts with a rate of 0.
// Null if most have none.
nlohmann::ordered_json median_row(std::vector<nlohmann::ordered_json> rows, std::size_t runs);

// The rows of one size. Adds to `remarks` why any is missing.
std::vector<nlohmann::ordered_json> rows_of(const traffic::Rig& rig, const std::string& size,
                                            std::span<const traffic::Measurement> runs,
                                            const traffic::Method& method,
                                            std::vector<std::string>& remarks);

nlohmann::ordered_json busiest_links(const traffic::Rig& rig, const traffic::Trial& trial);

// Adds the topology, scheme, ends and options.
void add_subject(nlohmann::ordered_json& results, const traffic::Rig& rig,
                 const traffic::Method& method);

// What a reader must know of these results before quoting them.
std::vector<std::string> remarks_on(const nlohmann::ordered_json& results);

}  // namespace waypost::cli
