// What the registry knows of a topology format.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "control/topology/builder.h"

namespace waypost {

// Both functions take UTF-8 text whose lines end in LF, and take time in proportion to it.
struct Format {
    std::string name;    // for --format
    std::string reads;   // for `waypost formats` and the manual
    std::string values;  // likewise: the attributes that it gives links
    bool (*recognizes)(std::string_view text);
    void (*read)(std::string_view text, GraphBuilder& builder);
};

// In the order in which they are tried. The last, "edges", recognizes any text.
const std::vector<Format>& all_formats();
std::vector<std::string> format_names();
const Format& detect_format(std::string_view text);

}  // namespace waypost
