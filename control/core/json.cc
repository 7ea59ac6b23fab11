#include "control/core/json.h"

#include <nlohmann/json.hpp>

#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost {
namespace {

constexpr int max_depth = 200;

void check_depth(std::string_view text) {
    int depth = 0;
    bool in_string = false;
    for (std::size_t index = 0; index < text.size(); ++index) {
        const char symbol = text[index];
        if (symbol == '"') {
            in_string = !in_string;
        } else if (in_string) {
            index += symbol == '\\' ? 1 : 0;
        } else if (symbol == ']' || symbol == '}') {
            --depth;
        } else if ((symbol == '[' || symbol == '{') && ++depth > max_depth) {
            throw InputError("JSON nested deeper than the limit of {} levels", max_depth);
        }
    }
}

}  // namespace

std::string json_text(const nlohmann::ordered_json& value, int indent) {
    const std::string text =
        value.dump(indent, ' ', false, nlohmann::ordered_json::error_handler_t::replace);
    // The library escapes only the control characters below the space.
    std::string safe;
    for (std::string_view rest = text; !rest.empty();) {
        const std::string_view before = rest;
        const char32_t character = take_character(rest).value_or(0);
        const std::string_view bytes = before.substr(0, before.size() - rest.size());
        if (character < 0x7F) {
            safe += before.front();
        } else {
            safe += character == 0x7F ? "\\u007f" : printable(bytes);
        }
    }
    return safe;
}

nlohmann::json parse_json(std::string_view text) {
    check_depth(text);
    try {
        return nlohmann::json::parse(text);
    } catch (const nlohmann::json::exception& error) {
        const std::string_view message = error.what();
        throw InputError("not valid JSON: {}",
                         printable(message.substr(message.find("] ") + 2, 240)));
    }
}

}  // namespace waypost
