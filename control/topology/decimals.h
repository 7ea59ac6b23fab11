// Numbers as spreadsheets write them: with a decimal point or comma, and thousands in groups.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace waypost {

// The number with a decimal point and no groups, if it is one when `mark` is the decimal mark.
std::optional<std::string> plain_decimal(std::string_view text, char mark);

// Whether it is a number under either mark.
bool is_decimal(std::string_view text);

// Finds the decimal mark of a column. One number that can be read in only one way settles it.
class DecimalMark {
public:
    // `noun` is what messages call a number of the column.
    DecimalMark(char delimiter, std::string noun) : delimiter_(delimiter), noun_(std::move(noun)) {}

    // Returns a complaint if the number contradicts an earlier one, and otherwise "".
    std::string observe(std::string_view number, std::size_t line);

    // After the last number: the line of one that may have decimals or thousands, or 0.
    std::size_t doubtful_line() const { return settled_ ? 0 : doubtful_line_; }
    std::string doubt() const;
    char mark() const { return settled_.value_or('.'); }

private:
    char delimiter_;
    std::string noun_;
    std::optional<char> settled_;
    std::size_t doubtful_line_ = 0;
    std::string doubtful_;
};

}  // namespace waypost
