// Edge lists: a link to a line, as in CSV, CAIDA's AS relationships, SNAP, Rocketfuel and NetworkX.
#include <algorithm>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/decimals.h"
#include "control/topology/dialect.h"
#include "control/topology/limits.h"
#include "control/topology/link_values.h"
#include "control/topology/readers.h"
#include "control/topology/rows.h"

namespace waypost {
namespace {

bool has_dictionary(const Row& row) {
    return row.fields.size() == 3 && row.fields[2].starts_with('{');
}

void refuse_long_lines(std::string_view text, GraphBuilder& builder) {
    for (std::size_t start = 0; text.size() - start > max_line_bytes;) {
        const std::size_t end = text.substr(start, max_line_bytes + 1).rfind('\n');
        if (end == std::string_view::npos) {
            builder.at_offset(text, start);
            builder.fail(
                fmt::format("expected a link, found a line longer than the limit of {} "
                            "bytes; for another format see --format",
                            max_line_bytes));
        }
        start += end + 1;
    }
}

class EdgeListReader {
public:
    EdgeListReader(std::string_view text, GraphBuilder& builder)
        : text_(text),
          builder_(builder),
          options_(builder.options()),
          dialect_(detect_dialect(text, builder)) {}

    void read() {
        if (!options_.cost.empty()) {
            choose_cost_column();
        }
        each_row([&](const Row& row) {
            // Files that were put together repeat their header.
            if (row.fields == dialect_.names) {
                return;
            }
            check_shape(row);
            const Node from = builder_.node(row.fields[dialect_.from]);
            const Node to = builder_.node(row.fields[dialect_.to]);
            read_attributes(row);
            builder_.link(from, to);
        });
    }

private:
    template <typename Visit>
    void each_row(Visit visit) {
        RowReader reader(text_, dialect_.delimiter);
        for (Row row; reader.next(row);) {
            if (row.line >= dialect_.first_line) {
                builder_.at_line(row.line);
                visit(row);
            }
        }
    }

    void choose_cost_column() {
        bool dictionaries = false;
        each_row([&](const Row& row) { dictionaries = dictionaries || has_dictionary(row); });
        builder_.at_line(0);
        const auto is_geo = [](const std::string& name) { return lowercase(name) == "geo"; };
        if (dictionaries ||
            (is_geo(options_.cost) && std::ranges::none_of(dialect_.names, is_geo))) {
            return;
        }
        cost_column_ = find_column(dialect_, options_.cost, builder_);
        if (cost_column_ == dialect_.from || cost_column_ == dialect_.to) {
            builder_.fail(
                fmt::format("column {} is an end of the link, not its cost; columns count from 1, "
                            "and --columns names the ends",
                            options_.cost));
        }
        builder_.is_cost(options_.cost);
        if (options_.decimal.empty()) {
            detect_decimal_mark();
        } else {
            mark_ = options_.decimal == "comma" ? ',' : '.';
        }
    }

    // One cost that can be read in only one way settles it for the whole column.
    void detect_decimal_mark() {
        std::optional<char> settled;
        std::optional<Row> doubtful;
        each_row([&](const Row& row) {
            const std::string_view cost = cost_field(row);
            const std::optional<std::string> by_point = plain_decimal(cost, '.');
            const std::optional<std::string> by_comma = plain_decimal(cost, ',');
            if (by_point.has_value() != by_comma.has_value()) {
                const char mark = by_point ? '.' : ',';
                if (settled.value_or(mark) != mark) {
                    builder_.fail(
                        fmt::format("the cost '{}' has another decimal mark than those "
                                    "above it; use one throughout",
                                    cost));
                }
                settled = mark;
            } else if (by_point != by_comma && !doubtful &&
                       (cost.find(',') != std::string_view::npos || dialect_.delimiter == ';')) {
                doubtful = row;
            }
        });
        if (!settled && doubtful) {
            builder_.at_line(doubtful->line);
            builder_.fail(
                fmt::format("the cost '{}' may have decimals or thousands; name the "
                            "decimal mark with --decimal point or --decimal comma",
                            cost_field(*doubtful)));
        }
        mark_ = settled.value_or('.');
    }

    std::string_view cost_field(const Row& row) const {
        return *cost_column_ < row.fields.size() ? row.fields[*cost_column_] : std::string_view();
    }

    // As in {'weight': 3, 'delay': '5ms'}.
    void read_dictionary(std::string_view dictionary) {
        for (std::string_view rest = dictionary.substr(1); !rest.empty();) {
            const std::string_view item = rest.substr(0, rest.find_first_of(",}"));
            rest.remove_prefix(std::min(rest.size(), item.size() + 1));
            const std::size_t colon = item.find(':');
            const std::string_view key = trimmed(item.substr(0, colon));
            if (colon != std::string_view::npos && key.size() > 2) {
                std::string_view value = trimmed(item.substr(colon + 1));
                if (value.size() > 2 && value.starts_with('\'') && value.ends_with('\'')) {
                    value = value.substr(1, value.size() - 2);
                }
                builder_.attribute(key.substr(1, key.size() - 2), value);
            }
        }
    }

    // A column without a heading goes by its number.
    void read_attributes(const Row& row) {
        if (has_dictionary(row)) {
            read_dictionary(row.fields[2]);
            return;
        }
        for (std::size_t column = 0; column < row.fields.size(); ++column) {
            const std::string& field = row.fields[column];
            const bool named = column < dialect_.names.size();
            if (column != dialect_.from && column != dialect_.to) {
                builder_.attribute(named ? dialect_.names[column] : std::to_string(column + 1),
                                   with_decimal_point(field));
            }
        }
        if (cost_column_) {
            builder_.cost(cost_of(row));
        }
    }

    // "2,5 ms" becomes "2.5ms". What may be decimals or thousands stays as it is, and is refused if
    // it is ever used.
    std::string with_decimal_point(const std::string& field) const {
        if (field.find(',') == std::string::npos && options_.decimal != "comma") {
            return field;
        }
        const std::size_t digits = field.find_last_of("0123456789") + 1;
        const std::optional<std::string> by_point = plain_decimal(field.substr(0, digits), '.');
        const std::optional<std::string> by_comma = plain_decimal(field.substr(0, digits), ',');
        const bool comma = options_.decimal.empty() ? !by_point : options_.decimal == "comma";
        const std::optional<std::string>& plain = comma ? by_comma : by_point;
        const bool doubtful = options_.decimal.empty() && by_point && by_comma;
        return plain && !doubtful ? *plain + field.substr(digits) : field;
    }

    std::string cost_of(const Row& row) {
        const std::string_view cost = cost_field(row);
        if (dialect_.delimiter == '|' && cost == "-1") {
            builder_.fail("the -1 here is an AS relationship, not a cost; leave out --cost");
        }
        const std::optional<std::string> plain = plain_decimal(cost, mark_);
        if (!plain && is_decimal(cost)) {
            builder_.fail(fmt::format("the cost '{}' does not agree with --decimal", cost));
        }
        if (const auto quantity = parse_quantity(with_decimal_point(std::string(cost)))) {
            return fmt::format("{:.15g}", as_cost(*quantity));
        }
        return plain.value_or(std::string(cost));
    }

    // A name with the delimiter in it shifts the columns, which must never pass unnoticed.
    void check_shape(const Row& row) {
        const std::vector<std::string>& fields = row.fields;
        if (row.bad_quotes) {
            builder_.fail("expected a closing quote at the end of the field");
        }
        if (fields.size() <= std::max(dialect_.from, dialect_.to) ||
            fields[dialect_.from].empty() || fields[dialect_.to].empty()) {
            builder_.fail(
                fmt::format("expected the two ends of a link, found '{}'; for another "
                            "layout see --format and --delimiter",
                            excerpt(joined(fields, {&dialect_.delimiter, 1}))));
        }
        if (!options_.columns.empty() || has_dictionary(row)) {
            return;
        }
        const bool spaces = dialect_.delimiter == ' ';
        const bool word_after_ends = spaces && dialect_.names.empty() && fields.size() > 2 &&
                                     !is_decimal(fields[2]) && !parse_real(fields[2]) &&
                                     !parse_quantity(fields[2]);
        if (fields.size() > dialect_.width || word_after_ends) {
            builder_.fail(fmt::format(
                "expected {}, found '{}'; put quotes round a field that holds the delimiter, or "
                "name the ends with --columns 1,2",
                word_after_ends ? "two nodes and then numbers" : counted(dialect_.width, "field"),
                excerpt(joined(fields, {&dialect_.delimiter, 1}))));
        }
        if (spaces && dialect_.names.empty() && fields.size() < dialect_.width &&
            !std::exchange(noted_short_row_, true)) {
            builder_.note(
                fmt::format("line {} is shorter than others; only the first two fields of "
                            "a line are read as nodes, which --columns 1,2 confirms",
                            row.line));
        }
    }

    std::string_view text_;
    GraphBuilder& builder_;
    const ReadOptions& options_;
    Dialect dialect_;
    std::optional<std::size_t> cost_column_;
    char mark_ = '.';
    bool noted_short_row_ = false;
};

}  // namespace

void read_edge_list(std::string_view text, GraphBuilder& builder) {
    refuse_long_lines(text, builder);
    EdgeListReader(text, builder).read();
}

}  // namespace waypost
