#include "control/report/embed.h"

namespace waypost {

std::string page_with_data(std::string_view page, std::string_view json) {
    constexpr std::string_view marker = "DATA_GOES_HERE";
    const std::size_t place = page.find(marker);
    std::string filled(page.substr(0, place));
    // Inside a script element, only "<" could end the data or start a comment.
    for (const char& symbol : json) {
        filled += symbol == '<' ? "\\u003c" : std::string_view(&symbol, 1);
    }
    return filled.append(page.substr(place + marker.size()));
}

}  // namespace waypost
