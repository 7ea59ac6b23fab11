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
    const std::array<std::string_view, 6> separators = {
        mark == '.' ? "," : ".", " ", "'", "\u202F", "\u2009", "\u2019"};
    for (const std::string_view separator : separators) {
        if (text.starts_with(separator)) {
            return separator.size();
        }
    }
    return 0;
}

// NaN unless it is a number when `mark` is the decimal mark.
double value_under(std::string_view text, char mark) {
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
            return NAN;
        }
    }
    if (text.starts_with(mark)) {
        plain += '.';
        text.remove_prefix(1);
    }
    // The other mark has no place after the groups.
    if (text.find_first_of(".,") != std::string_view::npos) {
        return NAN;
    }
    plain += text;
    return parse_real(plain).value_or(NAN);
}

// Letters, and what units have between them.
bool is_spelled_like_unit(std::string_view word) {
    const auto is_letter = [](char symbol) {
        return (symbol >= 'a' && symbol <= 'z') || (symbol >= 'A' && symbol <= 'Z') ||
               (symbol & 0x80) != 0;
    };
    return is_letter(word.front()) && std::ranges::all_of(word, [&](char symbol) {
               return is_letter(symbol) || symbol == '/' || symbol == ' ';
           });
}

}  // namespace

Numeral read_numeral(std::string_view text) {
    text = trimmed(text);
    std::size_t end = text.find_last_of("0123456789") + 1;
    if (end == 0) {
        const std::string narrow = text.starts_with('\xEF') ? narrowed(text) : "";
        const bool has_digits = std::ranges::any_of(narrow, is_digit);
        const Numeral wide = has_digits ? read_numeral(narrow) : Numeral();
        return wide.unit.empty() ? Numeral{wide.value} : Numeral();
    }
    end += text.substr(end).starts_with('.') ? 1 : 0;
    const std::string_view number = text.substr(0, end);
    const std::string_view unit = trimmed(text.substr(end));
    if (!unit.empty() && !is_spelled_like_unit(unit)) {
        return {};
    }
    if (const std::optional<double> plain = parse_real(number)) {
        const bool has_point = number.find('.') != std::string_view::npos;
        return {{*plain, has_point ? value_under(number, ',') : *plain}, unit};
    }
    return {{value_under(number, '.'), value_under(number, ',')}, unit};
}

bool is_decimal(std::string_view text) {
    const Numeral numeral = read_numeral(text);
    return numeral.value.exist() && numeral.unit.empty();
}

bool is_placeholder(std::string_view text) {
    constexpr std::array words = {"-",      "--",       "\u2013",    "\u2014", "?",    "n/a",
                                  "na",     "n.a.",     "#n/a",      "nan",    "-nan", "none",
                                  "null",   "nil",      "tbd",       "inf",    "+inf", "-inf",
                                  "\u221E", "infinity", "-infinity", "unknown"};
    constexpr std::size_t longest = 9;
    return !text.empty() && text.size() <= longest && !is_digit(text.front()) &&
           std::ranges::count(words, lowercase(text)) > 0;
}

void DecimalMark::observe(const Readings& value, std::string_view text, std::size_t line) {
    if (!value.exist() || value.by_point == value.by_comma) {
        return;
    }
    Kind kind = text.find(',') == std::string_view::npos ? open_point : open_comma;
    if (std::isnan(value.by_point) || std::isnan(value.by_comma)) {
        kind = std::isnan(value.by_comma) ? needs_point : needs_comma;
    }
    if (counts_[kind]++ == 0) {
        first_[kind] = {line, excerpt(text)};
    }
}

char DecimalMark::shown() const {
    if (counts_[needs_point] == 0 && counts_[needs_comma] == 0) {
        return 0;
    }
    return counts_[needs_comma] > counts_[needs_point] ? ',' : '.';
}

DecimalMark::Decision DecimalMark::decide(const DecimalHints& hints, std::string_view noun) const {
    const auto remark = [&](Kind kind, std::string_view text) {
        return Remark{first_[kind].line,
                      fmt::format("the {} '{}' {}", noun, first_[kind].text, text)};
    };
    const bool is_table = hints.delimiter != 0;
    const bool is_mixed = counts_[needs_point] > 0 && counts_[needs_comma] > 0;
    const Kind open = counts_[open_comma] > 0 ? open_comma : open_point;
    const bool is_open = counts_[open] > 0 && (is_table || open == open_comma);
    // Where semicolons part the fields, a point may well group thousands.
    const bool is_doubtful = is_open && (open == open_comma || hints.delimiter == ';' || is_mixed);
    // The option also serves other columns and files, so it yields to a column that needs none.
    const bool by_option = !hints.option.empty() && (is_open || is_mixed);
    Decision decision;
    if (by_option) {
        decision.mark = hints.option == "comma" ? ',' : '.';
    } else if (shown() != 0 && !(is_mixed && is_open)) {
        decision.mark = shown();
    } else if (is_open && is_table && !is_mixed && hints.neighbors != 0) {
        decision.mark = hints.neighbors;
        if (is_doubtful || decision.mark == ',') {
            decision.assumption =
                remark(open, fmt::format("is read with the decimal {0} of the other columns, which "
                                         "--decimal {0} confirms",
                                         decision.mark == ',' ? "comma" : "point"));
        }
    } else if (is_doubtful) {
        decision.doubt = remark(open,
                                "may have decimals or thousands; name the decimal mark with "
                                "--decimal point or --decimal comma");
    }
    if (const Kind other = decision.mark == ',' ? needs_point : needs_comma; counts_[other] > 0) {
        decision.misfit = remark(other, by_option ? "does not agree with --decimal"
                                                  : "has another decimal mark than its column");
    }
    return decision;
}

std::string with_line(std::size_t line, const std::string& text) {
    return line == 0 ? text : fmt::format("line {}: {}", line, text);
}

}  // namespace waypost
