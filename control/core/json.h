// JSON as text.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>

namespace waypost {

// Safe for a terminal. On one line unless `indent` is given.
std::string json_text(const nlohmann::ordered_json& value, int indent = -1);

// Throws InputError, with the line, for broken or too deeply nested text.
nlohmann::json parse_json(std::string_view text);

}  // namespace waypost
