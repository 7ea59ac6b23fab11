// What made a result, so that its reader can make it again.
#pragma once

#include <cstdint>
#include <nlohmann/json_fwd.hpp>
#include <string>

namespace waypost::cli {

// In quotes, if it needs them.
std::string for_a_shell(const std::string& word);

// Adds `command`, `seed`, `version` and `machine`.
void add_provenance(nlohmann::ordered_json& result, std::uint64_t seed);

}  // namespace waypost::cli
