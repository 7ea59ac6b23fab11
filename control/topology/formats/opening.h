// Looks at how a text starts, to recognize its format.
#pragma once

#include <string>
#include <string_view>

namespace waypost {

// To the end of the text, if `end` is not in it.
void skip_past(std::string_view& text, std::string_view end);

// The text from its first token on. Comments are skipped even where a format allows none: its own
// reader is the one to say so.
std::string_view opening_of(std::string_view text);

// A word in lower case, a bracket, or the opening quote of a string.
std::string take_token(std::string_view& text);

}  // namespace waypost
