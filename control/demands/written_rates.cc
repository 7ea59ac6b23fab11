#include "control/demands/written_rates.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "control/core/text.h"
#include "control/topology/units.h"

namespace waypost {
namespace {

// What stands where a unit would: in brackets, or as the last word if it is spelled like one.
std::string supposed_unit(const std::string& heading) {
    const std::size_t open = heading.find_last_of("([");
    if (open != std::string::npos) {
        return heading.substr(open + 1, heading.find_first_of(")]", open) - open - 1);
    }
    const std::vector<std::string> words = heading_words(heading);
    const std::string last = words.empty() ? "" : lowercase(words.back());
    constexpr std::array amounts = {"kb",     "mb",      "gb",    "tb",      "kib",
                                    "mib",    "gib",     "bytes", "packets", "erlangs",
                                    "erlang", "percent", "%"};
    const bool is_unit = last.ends_with("ps") || last.ends_with("/s") || last.ends_with("/h") ||
                         last.ends_with("/min") || last.ends_with("/day") ||
                         std::ranges::count(amounts, last) > 0;
    return is_unit ? words.back() : "";
}

}  // namespace

std::vector<std::string> heading_words(std::string heading) {
    heading = narrowed(heading);
    std::ranges::replace_if(
        heading,
        [](char symbol) { return std::string_view("()[]_-,\n").find(symbol) != std::string::npos; },
        ' ');
    return split(heading, ' ');
}

std::optional<RateUnit> rate_unit_in(const std::string& heading) {
    if (std::optional<RateUnit> unit = rate_unit(unit_in_name(heading))) {
        return unit;
    }
    for (const std::string& word : heading_words(heading)) {
        if (std::optional<RateUnit> unit = rate_unit(word)) {
            return unit;
        }
    }
    return std::nullopt;
}

void WrittenRates::take_unit_from(const std::string& heading) {
    column_unit_ = rate_unit_in(heading);
    if (column_unit_) {
        collector_.set_unit(*column_unit_);
    } else {
        collector_.name_unit(supposed_unit(heading));
    }
}

// Into the unit of the matrix, which is the heading's, or else that of the first rate.
double WrittenRates::factor_of(std::string_view spelled) {
    const std::optional<RateUnit> unit = spelled.empty() ? column_unit_ : rate_unit(spelled);
    if (!spelled.empty() && !unit) {
        collector_.fail(
            fmt::format("expected a unit such as kbit/s, Mbps or GB/s, found '{}'; give the rate "
                        "in one of those",
                        excerpt(spelled)));
    }
    if (!with_units_ && unit && !column_unit_) {
        collector_.set_unit(*unit);
    }
    if (with_units_.value_or(unit.has_value()) != unit.has_value()) {
        collector_.fail(
            "some rates have a unit and some have none; give each its unit, or name one in the "
            "header, as in `rate (Mbit/s)`");
    }
    with_units_ = unit.has_value();
    return unit ? unit->bits / collector_.unit().bits : 1;
}

void WrittenRates::add(Node from, Node to, std::string_view text, std::size_t line,
                       std::string_view unit) {
    collector_.at_line(line);
    const Numeral numeral = read_numeral(text);
    if (!numeral.value.exist()) {
        if (unread_++ == 0) {
            first_unread_ = {line, fmt::format("the rate '{}' is no number", excerpt(text))};
        }
        return;
    }
    collector_.check_rate(numeral.value.any(), text);
    mark_.observe(numeral.value, text, line);
    // A column of units favors none of them, so the usual one serves.
    if (!unit.empty() && !column_unit_ && !with_units_) {
        collector_.set_unit({});
        with_units_ = true;
    }
    unit = numeral.unit.empty() ? unit : numeral.unit;
    // Zero is zero in any unit.
    if (numeral.value.any() != 0 || !unit.empty()) {
        const double factor = factor_of(unit);
        entries_.push_back(
            {from, to, numeral.value.converted([&](double rate) { return rate * factor; })});
    }
}

void WrittenRates::finish() {
    const DecimalMark::Decision decision =
        mark_.decide({collector_.options().decimal, delimiter_}, "rate");
    if (!decision.doubt.text.empty()) {
        collector_.at_line(decision.doubt.line);
        collector_.fail(decision.doubt.text);
    }
    if (entries_.empty() && unread_ > 0) {
        collector_.at_line(first_unread_.line);
        collector_.fail(first_unread_.text + "; expected one such as 2.5 or 40Mbit/s");
    }
    std::size_t misfits = 0;
    for (const Entry& entry : entries_) {
        const double rate = entry.rate.under(decision.mark);
        misfits += std::isnan(rate) ? 1 : 0;
        collector_.add(entry.from, entry.to, std::isnan(rate) ? 0 : rate);
    }
    for (const auto& [count, remark] :
         {std::pair(unread_, first_unread_), {misfits, decision.misfit}}) {
        if (count > 0) {
            collector_.note(fmt::format("line {} of the demands: {}; left out {}", remark.line,
                                        remark.text, counted(count, "demand")));
        }
    }
}

}  // namespace waypost
