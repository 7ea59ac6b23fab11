#include "control/topology/rows.h"

#include <algorithm>

#include "control/core/text.h"

namespace waypost {
namespace {

// Spreadsheets stop here too. The rest of a longer line stays in its last field.
constexpr std::size_t max_fields = 16384;

bool starts_comment(std::string_view text) {
    return text.starts_with('#') || text.starts_with('%') || text.starts_with("//") ||
           text.starts_with("```");
}

}  // namespace

bool is_formula(std::string_view text) {
    text.remove_prefix(std::min(text.size(), text.find_first_not_of('\'')));
    return text.find_first_of("=+-@") == 0;
}

void RowReader::skip_spaces() {
    while (rest_.starts_with(' ') || (delimiter_ != '\t' && rest_.starts_with('\t'))) {
        rest_.remove_prefix(1);
    }
}

// Stops before the line's end.
void RowReader::take_line() {
    rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size()));
}

bool RowReader::ends_field(char symbol) const {
    return symbol == delimiter_ || symbol == '\n' || (delimiter_ == ' ' && symbol == '\t');
}

std::string RowReader::take_quoted(Row& row) {
    std::string field;
    do {
        const std::size_t close = rest_.find('"', 1);
        if (close == std::string_view::npos) {
            row.bad_quotes = true;
            take_line();
            return field;
        }
        field += rest_.substr(1, close);
        rest_.remove_prefix(close + 1);
    } while (rest_.starts_with('"'));
    field.pop_back();
    line_ += std::ranges::count(field, '\n');
    row.bad_quotes = !take_plain().empty() || row.bad_quotes;
    return std::string(trimmed(field));
}

std::string RowReader::take_plain() {
    std::size_t size = 0;
    while (size < rest_.size() && !ends_field(rest_[size])) {
        ++size;
    }
    const std::string_view field = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return std::string(trimmed(field));
}

void RowReader::take_fields(Row& row) {
    for (skip_spaces(); !rest_.empty() && rest_.front() != '\n'; skip_spaces()) {
        const std::string_view start = rest_;
        const bool may_comment = row.fields.empty() || (delimiter_ == ' ' && start.front() == '#');
        // NetworkX ends a line with the link's attributes as a Python dictionary.
        const bool dictionary = row.fields.size() == 2 && start.front() == '{';
        if (may_comment && starts_comment(start)) {
            take_line();
            comment_ = row.fields.empty() ? start.substr(0, start.size() - rest_.size()) : comment_;
        } else if (dictionary || row.fields.size() == max_fields) {
            take_line();
            row.fields.emplace_back(trimmed(start.substr(0, start.size() - rest_.size())));
        } else {
            row.fields.push_back(start.front() == '"' ? take_quoted(row) : take_plain());
            std::string& field = row.fields.back();
            if (field.starts_with('\'') && is_formula(field) &&
                (start.front() == '"' || !field.ends_with('\''))) {
                field.erase(0, 1);
            }
            rest_.remove_prefix(rest_.starts_with(delimiter_) ? 1 : 0);
        }
    }
}

bool RowReader::next(Row& row) {
    row.fields.clear();
    row.bad_quotes = false;
    while (row.fields.empty() && !row.bad_quotes && !rest_.empty()) {
        row.line = line_;
        take_fields(row);
        rest_.remove_prefix(rest_.empty() ? 0 : 1);
        ++line_;
        while (!row.fields.empty() && row.fields.back().empty()) {
            row.fields.pop_back();
        }
    }
    return !row.fields.empty() || row.bad_quotes;
}

}  // namespace waypost
