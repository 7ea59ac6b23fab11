// Demands as a square with a row for each source, or as such squares stored one to a line.
#include <fmt/core.h>

#include <algorithm>

#include "control/core/text.h"
#include "control/demands/readers.h"
#include "control/demands/written_rates.h"
#include "control/topology/formats/lines.h"
#include "control/topology/matrix.h"
#include "control/topology/rows.h"

namespace waypost {
namespace {

// Whether each row of the matrix could as well be a source, a destination and a rate.
bool rows_name_two_nodes(const SquareMatrix& matrix, const DemandCollector& collector) {
    RowReader rows(matrix.text, matrix.delimiter);
    for (Row row; rows.next(row);) {
        if (row.line >= matrix.first_line &&
            (row.fields.size() != 3 || !collector.knows(row.fields[0]) ||
             !collector.knows(row.fields[1]))) {
            return false;
        }
    }
    return true;
}

bool is_meant_as_matrix(const SquareMatrix& matrix, DemandCollector& collector) {
    if (matrix.is_evident && matrix.labels_above && matrix.labels_left) {
        return true;
    }
    if (rows_name_two_nodes(matrix, collector)) {
        if (matrix.is_evident) {
            collector.note(
                "each row of the demands is read as source, destination and rate; if they are a "
                "matrix, put the nodes' names above and beside it");
        }
        return false;
    }
    const auto is_node = [&](const std::string& label) { return collector.knows(label); };
    if (matrix.is_evident || matrix.labels.empty()) {
        return matrix.is_evident || (matrix.size != 3 && matrix.size == collector.node_count());
    }
    const bool is_narrow = matrix.size + (matrix.labels_left ? 1 : 0) == 3;
    return std::ranges::all_of(matrix.labels, is_node) &&
           !(is_narrow && std::ranges::all_of(matrix.labels, is_decimal));
}

}  // namespace

bool read_square_demands(std::string_view text, DemandCollector& collector) {
    const std::optional<SquareMatrix> matrix = find_square_matrix(text);
    // As many lines as each has numbers may also be that many matrices.
    if (!matrix ||
        (matrix->labels.empty() && side_of_square(matrix->size) == collector.node_count()) ||
        !is_meant_as_matrix(*matrix, collector)) {
        return false;
    }
    collector.at_line(matrix->first_line);
    std::vector<Node> nodes;
    for (const std::string& label : matrix->labels) {
        nodes.push_back(collector.node(label));
    }
    if (nodes.empty()) {
        nodes = collector.nodes_of_matrix(matrix->size);
    }
    WrittenRates rates(collector, matrix->delimiter);
    rates.take_unit_from(std::string(trimmed(matrix->caption)));
    matrix->each_cell(
        [&](std::size_t from, std::size_t to, const std::string& cell, std::size_t line) {
            if (!cell.empty() && cell != "-" && (from != to || read_numeral(cell).value.exist())) {
                rates.add(nodes[from], nodes[to], cell, line);
            }
        });
    rates.finish();
    return true;
}

bool read_flat_demands(std::string_view text, DemandCollector& collector) {
    Lines line(text, {.comments = "#%"});
    const std::size_t width = line.next() ? numbers_in_line(line.text()).size() : 0;
    const std::size_t count = collector.node_count();
    constexpr std::size_t least_cells = 9;
    if (width < least_cells && width != count * count) {
        return false;
    }
    const std::size_t first = line.number();
    const std::size_t wanted = collector.options().line == 0 ? first : collector.options().line;
    std::string_view chosen;
    std::size_t matrices = 0;
    std::size_t last = 0;
    do {
        chosen = line.number() == wanted ? line.text() : chosen;
        last = line.number();
        ++matrices;
    } while (line.next());
    if (chosen.empty()) {
        collector.fail(fmt::format("line {} holds no matrix; --demand-line takes {} to {}", wanted,
                                   first, last));
    }
    collector.at_line(wanted);
    const std::vector<std::string_view> cells = numbers_in_line(chosen);
    if (side_of_square(cells.size()) == 0) {
        collector.fail(fmt::format(
            "expected a square matrix, with a line for each of the {} or all its {} numbers in one "
            "line; found {}",
            counted(count, "node"), count * count,
            cells.empty() ? "'" + excerpt(chosen) + "'" : counted(cells.size(), "number")));
    }
    const std::vector<Node> nodes = collector.nodes_of_matrix(side_of_square(cells.size()));
    if (matrices > 1 && collector.options().line == 0) {
        collector.note(fmt::format(
            "read the first of {} matrices, on line {}; --demand-line takes another, up to {}",
            matrices, first, last));
    }
    WrittenRates rates(collector, chosen.find(';') == std::string_view::npos ? ' ' : ';');
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
        rates.add(nodes[cell / count], nodes[cell % count], cells[cell], wanted);
    }
    rates.finish();
    return true;
}

}  // namespace waypost
