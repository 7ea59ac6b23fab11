// JSON as text.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>

namespace waypost {

// Safe for a terminal. On one line unless `indent` is given.
std::string json_text(const nlohmann::ordered_json& value, int indent = -1);

// Refuses broken or too deeply nested text, with `source` and the line in the message.
nlohmann::json parse_json(std::string_view text, const std::string& source);

}  // namespace waypost
