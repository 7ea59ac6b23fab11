// Recognizes a topology's format by its content.
#pragma once

#include <string>
#include <string_view>

namespace waypost {

// One of topology_formats(); "edges" for whatever is nothing else.
std::string detect_format(std::string_view text);

}  // namespace waypost
