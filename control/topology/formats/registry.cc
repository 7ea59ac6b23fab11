#include <algorithm>

#include "control/topology/formats/format.h"

namespace waypost {

#define FORMAT(describe) Format describe();
#include "control/topology/formats/list.inc"
#undef FORMAT

const std::vector<Format>& all_formats() {
    static const std::vector<Format> formats = {
#define FORMAT(describe) describe(),
#include "control/topology/formats/list.inc"
#undef FORMAT
    };
    return formats;
}

std::vector<std::string> format_names() {
    std::vector<std::string> names;
    for (const Format& format : all_formats()) {
        names.push_back(format.name);
    }
    std::ranges::sort(names);
    return names;
}

const Format& detect_format(std::string_view text) {
    return *std::ranges::find_if(all_formats(),
                                 [&](const Format& format) { return format.recognizes(text); });
}

}  // namespace waypost
