// Demands as rows of source, destination and rate, as a script or a spreadsheet writes them.
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "control/core/text.h"
#include "control/demands/readers.h"
#include "control/demands/written_rates.h"
#include "control/topology/decimals.h"
#include "control/topology/rows.h"

namespace waypost {
namespace {

// Titles and the header lie within so many rows.
constexpr std::size_t opening_rows = 50;

std::vector<Row> opening_of(std::string_view text, char delimiter) {
    std::vector<Row> opening;
    RowReader rows(text, delimiter);
    for (Row row; opening.size() < opening_rows && rows.next(row);) {
        opening.push_back(row);
    }
    return opening;
}

// The one under which most rows name two nodes, or failing that, have three fields.
char detect_delimiter(std::string_view text, const DemandCollector& collector) {
    constexpr std::array candidates = {';', '\t', '|', ',', ' '};
    return *std::ranges::max_element(candidates, {}, [&](char delimiter) {
        std::pair<int, int> score;
        for (const Row& row : opening_of(text, delimiter)) {
            const auto nodes = std::ranges::count_if(
                row.fields, [&](const std::string& field) { return collector.knows(field); });
            score.first += row.fields.size() >= 3 && nodes >= 2 ? 1 : 0;
            score.second += row.fields.size() >= 3 ? 1 : 0;
        }
        return std::pair(score.first, score.first > 0 ? 0 : score.second);
    });
}

enum Role : std::uint8_t { source, destination, rate, unit, other };

Role role_of(const std::string& heading) {
    const std::array<std::vector<std::string_view>, 3> names = {{
        {"source", "src", "from", "origin", "ingress", "sender"},
        {"destination", "dest", "dst", "to", "target", "egress", "receiver"},
        {"rate", "demand", "demandvalue", "bw", "bandwidth", "traffic", "volume", "value", "load"},
    }};
    const std::vector<std::string> words = heading_words(lowercase(heading));
    if (!words.empty() && (words.back() == "unit" || words.back() == "units") &&
        (words.size() == 1 || words.front() != "routing") && !heading.ends_with(')')) {
        return unit;
    }
    for (const Role role : {source, destination, rate}) {
        const bool is_label = role == rate && !words.empty() && words.back() == "id";
        if (!is_label && std::ranges::find_first_of(words, names[role]) != words.end()) {
            return role;
        }
    }
    return rate_unit_in(heading) ? rate : other;
}

class TableReader {
public:
    TableReader(std::string_view text, DemandCollector& collector)
        : text_(text),
          collector_(collector),
          delimiter_(detect_delimiter(text, collector)),
          rates_(collector, delimiter_) {}

    void read() {
        find_header();
        each_row([&](const Row& row) {
            const auto field = [&](std::size_t column) {
                return column < row.fields.size() ? row.fields[column] : std::string_view();
            };
            const Node from = collector_.node(field(columns_[source]));
            const Node to = collector_.node(field(columns_[destination]));
            rates_.add(from, to, field(columns_[rate]), row.line,
                       unit_column_ ? field(*unit_column_) : "");
        });
        rates_.finish();
    }

private:
    // Takes the columns from a row that names them, and says whether it does.
    bool take_named_columns(const Row& row) {
        std::array<std::vector<std::size_t>, other + 1> found;
        for (std::size_t column = 0; column < row.fields.size(); ++column) {
            if (!row.fields[column].empty()) {
                found[role_of(row.fields[column])].push_back(column);
            }
        }
        if (row.fields.size() < 3 || found[source].empty() || found[destination].empty()) {
            return false;
        }
        found[rate] = found[rate].empty() ? found[other] : found[rate];
        for (const Role role : {source, destination, rate}) {
            if (found[role].size() != 1) {
                collector_.at_line(row.line);
                collector_.fail(
                    "expected one column each for source, destination and rate; give those three "
                    "these names, and the others different ones");
            }
            columns_[role] = found[role].front();
        }
        if (!found[unit].empty()) {
            unit_column_ = found[unit].front();
        }
        width_ = row.fields.size();
        return true;
    }

    void refuse_broken_matrix(const Row& row) {
        const auto names_node = [&](const std::string& field) {
            return collector_.knows(field) && !is_decimal(field);
        };
        if (row.fields.front().empty() || std::ranges::count_if(row.fields, names_node) > 2) {
            collector_.at_line(row.line);
            collector_.fail(
                "this looks like the top of a matrix, but no square follows; give it a row of "
                "numbers for each column, with the same names on both sides, and no totals");
        }
    }

    // A row that names a node or holds a rate is never passed over, unless a header follows it.
    void find_header() {
        const auto is_node = [&](const std::string& field) { return collector_.knows(field); };
        const std::vector<Row> opening = opening_of(text_, delimiter_);
        const Row* header = nullptr;
        for (const Row& row : opening) {
            if (std::ranges::count_if(row.fields, is_node) >= 2) {
                refuse_broken_matrix(row);
                break;
            }
            if (take_named_columns(row)) {
                header = &row;
                break;
            }
        }
        const bool named = header != nullptr;
        for (const Row& row : std::span(opening).first(named ? 0 : opening.size())) {
            if (std::ranges::any_of(row.fields, is_node) ||
                (row.fields.size() >= 3 && read_numeral(row.fields[2]).value.exist())) {
                break;
            }
            header = &row;
        }
        if (header == nullptr) {
            return;
        }
        header_line_ = header->line;
        header_ = header->fields;
        if (header_.size() > columns_[rate]) {
            collector_.at_line(header_line_);
            rates_.take_unit_from(header_[columns_[rate]]);
        }
    }

    template <typename Visit>
    void each_row(Visit visit) {
        RowReader rows(text_, delimiter_);
        for (Row row; rows.next(row);) {
            // Files that were put together repeat their header.
            if (row.line <= header_line_ || (row.fields == header_ && !row.bad_quotes)) {
                continue;
            }
            collector_.at_line(row.line);
            if (row.bad_quotes) {
                collector_.fail("expected a closing quote at the end of the field");
            }
            // A name with the delimiter in it shifts the columns, which must never pass unnoticed.
            const bool unit_follows =
                header_.empty() && row.fields.size() == 4 && rate_unit(row.fields[3]);
            unit_column_ = unit_follows ? 3 : unit_column_;
            if (row.fields.size() <= std::max(columns_[source], columns_[destination]) ||
                (row.fields.size() > width_ && !unit_follows)) {
                collector_.fail(fmt::format(
                    "expected source, destination and rate, found '{}'; quote a name that holds "
                    "the delimiter, and name the columns in a header if there are more",
                    excerpt(joined(row.fields, {&delimiter_, 1}))));
            }
            visit(row);
        }
    }

    std::string_view text_;
    DemandCollector& collector_;
    char delimiter_;
    WrittenRates rates_;
    std::size_t header_line_ = 0;
    std::array<std::size_t, 3> columns_ = {0, 1, 2};  // by role
    std::size_t width_ = 3;
    std::optional<std::size_t> unit_column_;
    std::vector<std::string> header_;
};

}  // namespace

void read_demand_table(std::string_view text, DemandCollector& collector) {
    TableReader(text, collector).read();
}

}  // namespace waypost
