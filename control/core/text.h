// Small operations on UTF-8 text.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace waypost {

// Removes the first character from `text`, which is not empty. If that is not UTF-8, removes one
// byte and returns nothing.
std::optional<char32_t> take_character(std::string_view& text);

// Control characters, direction overrides and invalid bytes become visible escapes.
std::string printable(std::string_view text);
// The start of a long text, for a message.
std::string excerpt(std::string_view text);

// Without the spaces around it, no-break ones included.
std::string_view trimmed(std::string_view text);
// The last that is not blank, trimmed.
std::string last_line(std::string_view text);
std::string lowercase(std::string_view text);
// With the full-width forms of East Asian keyboards, such as U+FF08 for "(", as ASCII.
std::string narrowed(std::string_view text);
// A separator at the very end starts no further part.
std::vector<std::string> split(const std::string& text, char separator);
std::string joined(const std::vector<std::string>& words, std::string_view separator = ", ");
// "1 link", "2 links".
std::string counted(std::size_t count, std::string_view noun);

// Nothing unless the whole text is the number.
std::optional<double> parse_real(std::string_view text);
std::optional<std::int64_t> parse_integer(std::string_view text);

// "; did you mean a or b?" with the nearest candidates, or "" when none is near.
std::string did_you_mean(std::string_view typed, const std::vector<std::string>& candidates);

}  // namespace waypost
