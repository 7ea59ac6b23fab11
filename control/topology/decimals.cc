#include "control/topology/decimals.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "control/core/text.h"

namespace waypost {
namespace {

bool is_digit(char symbol) {
    return symbol >= '0' && symbol <= '9';
}

// The size of the group separator that starts the text, or 0.
std::size_t separator_size(std::string_view text, char mark) {
    const std::array<std::string_view, 5> separators = {mark == '.' ? "," : ".", " ", "'", "\u202F",
                                                        "\u2019"};
    for (const std::string_view separator : separators) {
        if (text.starts_with(separator)) {
            return separator.size();
        }
    }
    return 0;
}

}  // namespace

std::optional<std::string> plain_decimal(std::string_view text, char mark) {
    std::string plain;
    const auto take_digits = [&] {
        const std::size_t count = std::ranges::find_if_not(text, is_digit) - text.begin();
        plain += text.substr(0, count);
        text.remove_prefix(count);
        return count;
    };
    if (text.starts_with('-') || text.starts_with('+')) {
        plain += text.front();
        text.remove_prefix(1);
    }
    const bool starts_with_zero = text.starts_with('0');
    const std::size_t leading = take_digits();
    while (const std::size_t size = separator_size(text, mark)) {
        text.remove_prefix(size);
        if (starts_with_zero || leading == 0 || leading > 3 || take_digits() != 3) {
            return std::nullopt;
        }
    }
    if (text.starts_with(mark)) {
        plain += '.';
        text.remove_prefix(1);
    }
    plain += text;
    if (std::ranges::none_of(plain, is_digit) || !parse_real(plain)) {
        return std::nullopt;
    }
    return plain;
}

bool is_decimal(std::string_view text) {
    return plain_decimal(text, '.') || plain_decimal(text, ',');
}

std::string DecimalMark::observe(std::string_view number, std::size_t line) {
    const std::optional<std::string> by_point = plain_decimal(number, '.');
    const std::optional<std::string> by_comma = plain_decimal(number, ',');
    if (by_point.has_value() != by_comma.has_value()) {
        const char mark = by_point ? '.' : ',';
        if (settled_.value_or(mark) != mark) {
            return fmt::format(
                "the {} '{}' has another decimal mark than those above it; use one throughout",
                noun_, number);
        }
        settled_ = mark;
    } else if (by_point != by_comma && doubtful_line_ == 0 &&
               (number.find(',') != std::string_view::npos || delimiter_ == ';')) {
        doubtful_line_ = line;
        doubtful_ = number;
    }
    return "";
}

std::string DecimalMark::doubt() const {
    return fmt::format(
        "the {} '{}' may have decimals or thousands; name the decimal mark with --decimal point or "
        "--decimal comma",
        noun_, doubtful_);
}

}  // namespace waypost
