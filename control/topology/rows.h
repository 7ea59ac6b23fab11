// Splits the lines of an edge list into fields.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace waypost {

struct Row {
    std::size_t line = 0;
    std::vector<std::string> fields;  // trimmed and unquoted, without empty ones at the end
    bool bad_quotes = false;
};

// Whether a spreadsheet would run the text, once any apostrophes before it are gone. One more
// apostrophe keeps such a field text, and RowReader removes it.
bool is_formula(std::string_view text);

class RowReader {
public:
    // The delimiter ' ' stands for any run of spaces and tabs.
    RowReader(std::string_view text, char delimiter) : rest_(text), delimiter_(delimiter) {}

    // Skips blank rows and comments. False at the end.
    bool next(Row& row);
    // The comment nearest above the last row, which may name the columns.
    std::string_view comment() const { return comment_; }

private:
    void skip_spaces();
    void take_line();
    bool ends_field(char symbol) const;
    std::string take_quoted(Row& row);
    std::string take_plain();
    void take_fields(Row& row);

    std::string_view rest_;
    char delimiter_;
    std::size_t line_ = 1;
    std::string_view comment_;
};

}  // namespace waypost
