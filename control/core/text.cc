#include "control/core/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <numeric>
#include <set>
#include <sstream>

namespace waypost {
namespace {

bool steers_the_terminal(char32_t character) {
    return character < 0x20 || (character >= 0x7F && character <= 0x9F) ||
           (character >= 0x2028 && character <= 0x202E) ||
           (character >= 0x2066 && character <= 0x2069);
}

template <typename Number>
std::optional<Number> parse_number(std::string_view text) {
    if (text.starts_with('+') && !text.starts_with("+-")) {
        text.remove_prefix(1);
    }
    Number number{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    if (error != std::errc() || end != text.data() + text.size()) {
        return std::nullopt;
    }
    return number;
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : a) {
        std::size_t diagonal = row[0]++;
        for (std::size_t column = 1; column < row.size(); ++column) {
            const std::size_t replaced = diagonal + (letter == b[column - 1] ? 0 : 1);
            diagonal = row[column];
            row[column] = std::min({replaced, row[column] + 1, row[column - 1] + 1});
        }
    }
    return row.back();
}

}  // namespace

std::optional<char32_t> take_character(std::string_view& text) {
    const auto lead = static_cast<unsigned char>(text.front());
    text.remove_prefix(1);
    if (lead < 0x80) {
        return lead;
    }
    const std::size_t following = std::countl_one(lead) - 1;
    if (following < 1 || following > 3 || following > text.size()) {
        return std::nullopt;
    }
    char32_t character = lead & (0x3F >> following);
    for (const char byte : text.substr(0, following)) {
        if ((byte & 0xC0) != 0x80) {
            return std::nullopt;
        }
        character = character << 6 | (byte & 0x3F);
    }
    constexpr std::array<char32_t, 4> least = {0, 0x80, 0x800, 0x10000};
    const bool surrogate = character >= 0xD800 && character <= 0xDFFF;
    if (character < least[following] || character > 0x10FFFF || surrogate) {
        return std::nullopt;
    }
    text.remove_prefix(following);
    return character;
}

std::string printable(std::string_view text) {
    std::string shown;
    while (!text.empty()) {
        const std::string_view before = text;
        const std::optional<char32_t> character = take_character(text);
        if (!character || (*character < 0x80 && steers_the_terminal(*character))) {
            shown += fmt::format("\\x{:02x}", static_cast<unsigned char>(before.front()));
        } else if (steers_the_terminal(*character)) {
            shown += fmt::format("\\u{:04x}", static_cast<std::uint32_t>(*character));
        } else {
            shown += before.substr(0, before.size() - text.size());
        }
    }
    return shown;
}

std::string excerpt(std::string_view text) {
    std::string_view rest = text;
    for (int taken = 0; taken < 60 && !rest.empty(); ++taken) {
        take_character(rest);
    }
    return printable(text.substr(0, text.size() - rest.size())) + (rest.empty() ? "" : "...");
}

std::string last_line(std::string_view text) {
    text = trimmed(text);
    return std::string(trimmed(text.substr(text.rfind('\n') + 1)));
}

std::string_view trimmed(std::string_view text) {
    static constexpr std::array<std::string_view, 8> spaces = {
        " ", "\t", "\n", "\r", "\u00A0", "\u200B", "\u3000", "\uFEFF"};
    const auto is_visible = [](char symbol) { return symbol > ' ' && symbol <= '~'; };
    if (text.empty() || (is_visible(text.front()) && is_visible(text.back()))) {
        return text;
    }
    for (std::size_t size = 0; size != text.size();) {
        size = text.size();
        for (const std::string_view space : spaces) {
            text.remove_prefix(text.starts_with(space) ? space.size() : 0);
            text.remove_suffix(text.ends_with(space) ? space.size() : 0);
        }
    }
    return text;
}

std::string lowercase(std::string_view text) {
    std::string lowered(text);
    for (char& letter : lowered) {
        if (letter >= 'A' && letter <= 'Z') {
            letter += 'a' - 'A';
        }
    }
    return lowered;
}

std::string narrowed(std::string_view text) {
    constexpr char32_t shift = 0xFEE0;
    std::string narrow;
    while (!text.empty()) {
        const std::string_view before = text;
        const char32_t character = take_character(text).value_or(0);
        if (character > shift + ' ' && character <= shift + '~') {
            narrow += static_cast<char>(character - shift);
        } else {
            narrow += before.substr(0, before.size() - text.size());
        }
    }
    return narrow;
}

std::vector<std::string> split(const std::string& text, char separator) {
    std::vector<std::string> parts;
    std::istringstream stream(text);
    for (std::string part; std::getline(stream, part, separator);) {
        parts.push_back(part);
    }
    return parts;
}

std::string joined(const std::vector<std::string>& words, std::string_view separator) {
    std::string text;
    for (const std::string& word : words) {
        text += &word == words.data() ? "" : separator;
        text += word;
    }
    return text;
}

std::string counted(std::size_t count, std::string_view noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::optional<double> parse_real(std::string_view text) {
    return parse_number<double>(text);
}

std::optional<std::int64_t> parse_integer(std::string_view text) {
    return parse_number<std::int64_t>(text);
}

std::string did_you_mean(std::string_view typed, const std::vector<std::string>& candidates) {
    constexpr std::size_t compared = 64;
    const std::string wanted = lowercase(typed.substr(0, compared));
    const std::size_t tolerance = std::min(wanted.size(), 2 + wanted.size() / 5);
    std::set<std::pair<std::size_t, std::string_view>> nearest;
    for (const std::string& candidate : candidates) {
        const std::string lowered = lowercase(candidate.substr(0, compared));
        std::size_t distance = edit_distance(wanted, lowered);
        if (wanted.size() > 2 && lowered.find(wanted) != std::string::npos) {
            distance = std::min(distance, tolerance);
        }
        if (distance <= tolerance) {
            nearest.emplace(distance, candidate);
        }
        if (nearest.size() > 3) {
            nearest.erase(std::prev(nearest.end()));
        }
    }
    std::vector<std::string> words;
    for (const auto& [distance, candidate] : nearest) {
        words.push_back("'" + excerpt(candidate) + "'");
    }
    return words.empty() ? "" : "; did you mean " + joined(words, " or ") + "?";
}

}  // namespace waypost
