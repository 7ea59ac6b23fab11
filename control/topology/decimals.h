// Numbers as spreadsheets write them: with a decimal point or comma, and thousands in groups.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace waypost {

// The number with a decimal point and no groups, if it is one when `mark` is the decimal mark.
std::optional<std::string> plain_decimal(std::string_view text, char mark);

// Whether it is a number under either mark.
bool is_decimal(std::string_view text);

}  // namespace waypost
