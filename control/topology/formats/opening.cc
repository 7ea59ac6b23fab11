#include "control/topology/formats/opening.h"

#include <algorithm>

#include "control/core/text.h"

namespace waypost {

void skip_past(std::string_view& text, std::string_view end) {
    const std::size_t found = text.find(end);
    text.remove_prefix(found == std::string_view::npos ? text.size() : found + end.size());
}

std::string_view opening_of(std::string_view text) {
    for (text = trimmed(text);; text = trimmed(text)) {
        if (text.starts_with('#') || text.starts_with("//") || text.starts_with("```")) {
            skip_past(text, "\n");
        } else if (text.starts_with("/*")) {
            skip_past(text, "*/");
        } else {
            return text;
        }
    }
}

std::string take_token(std::string_view& text) {
    text = opening_of(text);
    if (text.starts_with('"')) {
        text.remove_prefix(1);
        skip_past(text, "\"");
        return "\"";
    }
    const std::size_t size = std::max<std::size_t>(1, text.find_first_of(" \t\n\"[]{}"));
    const std::string_view token = text.substr(0, size);
    text.remove_prefix(token.size());
    return lowercase(token.substr(0, 16));
}

}  // namespace waypost
