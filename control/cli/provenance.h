// What made a result, so that its reader can make it again.
#pragma once

#include <cstdint>
#include <nlohmann/json_fwd.hpp>

namespace waypost::cli {

// Adds `command`, `seed`, `version` and `machine`.
void add_provenance(nlohmann::ordered_json& result, std::uint64_t seed);

}  // namespace waypost::cli
