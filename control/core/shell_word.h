// Words for a shell to read.
#pragma once

#include <algorithm>
#include <string>

namespace waypost {

// In quotes, if it needs them.
inline std::string for_a_shell(const std::string& word) {
    const auto is_plain = [](unsigned char symbol) {
        return std::isalnum(symbol) != 0 ||
               std::string_view("%+,-./:=@_").find(static_cast<char>(symbol)) != std::string::npos;
    };
    if (!word.empty() && std::ranges::all_of(word, is_plain)) {
        return word;
    }
    std::string quoted = "'";
    for (const char symbol : word) {
        quoted += symbol == '\'' ? "'\\''" : std::string(1, symbol);
    }
    return quoted + "'";
}

}  // namespace waypost
