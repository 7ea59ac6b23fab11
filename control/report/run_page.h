// The report of an experiment: one HTML file that needs no network.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace waypost {

// `results` has the provenance, and `runs`, each with its `label`, `summary` and `picture`.
std::string run_page(const nlohmann::ordered_json& results);

}  // namespace waypost
