// Numbers as people and spreadsheets write them: with a decimal point or comma, thousands in
// groups, and a unit. Costs, delays, rates and demands are all read through this.
#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>

namespace waypost {

// What a number is worth under either decimal mark. NaN where it is no number under that one.
struct Readings {
    double by_point = NAN;
    double by_comma = NAN;

    bool exist() const { return !std::isnan(by_point) || !std::isnan(by_comma); }
    double any() const { return std::isnan(by_point) ? by_comma : by_point; }
    double under(char mark) const { return mark == ',' ? by_comma : by_point; }
    template <typename Convert>
    Readings converted(Convert convert) const {
        return {convert(by_point), convert(by_comma)};
    }
};

struct Numeral {
    Readings value;
    std::string_view unit;  // the word after the number, known or not
};

// As "1.250,5 Mbit/s". The value does not exist if the text is anything else.
Numeral read_numeral(std::string_view text);

// Whether it is a number without a unit, under either mark.
bool is_decimal(std::string_view text);

// Whether it stands for a missing value, as "n/a", "-" and "inf" do.
bool is_placeholder(std::string_view text);

// What is known of a column's decimal mark from outside it.
struct DecimalHints {
    std::string option;  // of --decimal: point, comma or nothing
    char delimiter = 0;  // of a table; 0 in a format whose own numbers have points
    char neighbors = 0;  // the mark that the table's other columns show
};

// Decides the decimal mark of a column, once all its numbers are seen.
class DecimalMark {
public:
    struct Remark {
        std::size_t line = 0;
        std::string text;  // empty if there is nothing to say
    };
    struct Decision {
        char mark = '.';
        Remark doubt;       // a number may have decimals or thousands, and nothing settles it
        Remark misfit;      // the first that is no number under this mark
        Remark assumption;  // the mark is that of other columns
    };

    void observe(const Readings& value, std::string_view text, std::size_t line);
    // The mark of most numbers that can be read in only one way, or 0.
    char shown() const;
    // `noun` is what remarks call a number of the column.
    Decision decide(const DecimalHints& hints, std::string_view noun) const;

private:
    enum Kind : unsigned char { needs_point, needs_comma, open_point, open_comma };

    std::array<std::size_t, 4> counts_ = {};
    std::array<Remark, 4> first_;
};

// "line 7: " and the text, or the text alone where the line is 0.
std::string with_line(std::size_t line, const std::string& text);

}  // namespace waypost
