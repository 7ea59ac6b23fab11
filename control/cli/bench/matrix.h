// The part of `bench` that plays a traffic matrix.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "control/cli/demand_source.h"
#include "control/cli/sources.h"
#include "control/traffic/matrix.h"

namespace waypost::cli {

// `topology` may name the file that the demands were made for; otherwise they name the lab's nodes.
traffic::MatrixRig set_up_matrix(const std::string& lab_name, const DemandSource& demands,
                                 const TopologySource& topology);

// The predicted and the measured load of each link that has either, the fullest first.
nlohmann::ordered_json matrix_json(const traffic::MatrixRig& matrix, const traffic::Played& played,
                                   double scale);
void print_matrix(const nlohmann::ordered_json& matrix);
void print_matrix_csv(const nlohmann::ordered_json& matrix);

}  // namespace waypost::cli
