// Edge lists: a link to a line, as in CSV, CAIDA's AS relationships, SNAP, Rocketfuel and NetworkX.
#include <algorithm>
#include <set>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/decimals.h"
#include "control/topology/formats/dialect.h"
#include "control/topology/formats/evidence.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/headings.h"
#include "control/topology/formats/impostors.h"
#include "control/topology/limits.h"
#include "control/topology/rows.h"

namespace waypost {
namespace {

bool has_dictionary(const Row& row) {
    return row.fields.size() == 3 && row.fields[2].starts_with('{');
}

bool is_value(const std::string& field) {
    const Numeral numeral = read_numeral(field);
    return numeral.value.exist() ? numeral.unit.empty() || find_unit(numeral.unit)
                                 : parse_real(field) || is_placeholder(field);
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
          dialect_(detect_dialect(text, builder)),
          units_(unit_columns(dialect_.names, {dialect_.from, dialect_.to})) {}

    void read() {
        if (options_.format.empty()) {
            check_blocks(text_, dialect_, builder_);
            if (!dialect_.ends_are_named) {
                require_evidence_of_links(text_, dialect_, builder_);
            }
        }
        builder_.numbers_are_in_table(dialect_.delimiter);
        if (!options_.cost.empty()) {
            choose_cost_column();
        }
        bool has_links = false;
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
            has_links = true;
        });
        if (!has_links) {
            builder_.at_line(0);
            builder_.fail("found a header and no links; add a line for each link below it");
        }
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
    }

    static std::string_view field_of(const Row& row, std::optional<std::size_t> column) {
        return column && *column < row.fields.size() ? row.fields[*column] : std::string_view();
    }

    std::string_view unit_of(const Row& row, std::size_t column) const {
        return field_of(row, column < units_.size() ? units_[column] : std::nullopt);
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
                                   field, unit_of(row, column));
            }
        }
        if (cost_column_) {
            const std::string_view cost = field_of(row, cost_column_);
            if (dialect_.delimiter == '|' && cost == "-1") {
                builder_.fail("the -1 here is an AS relationship, not a cost; leave out --cost");
            }
            const bool named = *cost_column_ < dialect_.names.size();
            builder_.cost(cost, unit_of(row, *cost_column_),
                          named ? dialect_.names[*cost_column_] : std::string_view());
        }
    }

    // --columns drops the other fields, so it is advised only where all rows have as many, and
    // where none of them is a node.
    std::string advice_on_extra_fields() const {
        std::set<std::size_t> widths;
        std::set<std::string> ends;
        std::set<std::string> others;
        RowReader reader(text_, dialect_.delimiter);
        for (Row row; ends.size() + others.size() < 100'000 && reader.next(row);) {
            if (row.line < dialect_.first_line) {
                continue;
            }
            widths.insert(row.fields.size());
            for (std::size_t column = 0; column < row.fields.size(); ++column) {
                const bool is_end = column == dialect_.from || column == dialect_.to;
                (is_end ? ends : others).insert(row.fields[column]);
            }
        }
        if (std::ranges::any_of(others, [&](const auto& field) { return ends.contains(field); })) {
            return "a line holds one link, not a node's list of neighbors, and a name that holds "
                   "the delimiter needs quotes; `waypost formats` lists what else is read";
        }
        const std::string quotes = "put quotes round a field that holds the delimiter";
        return widths.size() > 1 ? quotes + ", and give all lines the same fields"
                                 : fmt::format("{}, or else confirm the ends with --columns {},{}",
                                               quotes, dialect_.from + 1, dialect_.to + 1);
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
                            "layout see --delimiter and `waypost formats`",
                            excerpt(joined(fields, {&dialect_.delimiter, 1}))));
        }
        if (!options_.columns.empty() || has_dictionary(row)) {
            return;
        }
        const bool spaces = dialect_.delimiter == ' ';
        const bool word_after_ends =
            spaces && dialect_.names.empty() && fields.size() > 2 && !is_value(fields[2]);
        if (fields.size() > dialect_.width || word_after_ends) {
            builder_.fail(fmt::format(
                "expected {}, found '{}'; {}",
                word_after_ends ? "two nodes and then numbers" : counted(dialect_.width, "field"),
                excerpt(joined(fields, {&dialect_.delimiter, 1})), advice_on_extra_fields()));
        }
        if (spaces && dialect_.names.empty() && fields.size() < dialect_.width &&
            !std::exchange(noted_short_row_, true)) {
            builder_.note(fmt::format(
                "line {} is shorter than others; only the first two fields of "
                "a line are read as nodes, which is wrong if it lists a node's neighbors",
                row.line));
        }
    }

    std::string_view text_;
    GraphBuilder& builder_;
    const ReadOptions& options_;
    Dialect dialect_;
    std::vector<std::optional<std::size_t>> units_;  // the column of each column's unit
    std::optional<std::size_t> cost_column_;
    bool noted_short_row_ = false;
};

void read_edge_list(std::string_view text, GraphBuilder& builder) {
    if (builder.options().format.empty() && builder.options().columns.empty()) {
        refuse_known_layouts(text, builder);
    }
    refuse_long_lines(text, builder);
    if (builder.options().format.empty() && builder.options().header.empty()) {
        check_header_of_counts(text, builder);
    }
    EdgeListReader(text, builder).read();
}

}  // namespace

Format edge_list_format() {
    return {"edges",
            "A link to a line: CSV, TSV, CAIDA as-rel, SNAP, Rocketfuel's weights, NetworkX",
            "a column's heading or number", [](std::string_view) { return true; }, read_edge_list};
}

}  // namespace waypost
