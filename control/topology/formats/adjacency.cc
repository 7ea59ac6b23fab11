// An adjacency matrix: a row and a column for each node, and a link for each cell above 0.
#include <algorithm>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/evidence.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/headings.h"
#include "control/topology/matrix.h"

namespace waypost {
namespace {

bool is_adjacency(std::string_view text) {
    const std::optional<SquareMatrix> matrix = find_square_matrix(text);
    return matrix && matrix->is_evident && !is_ucinet(text) &&
           (matrix->labels_left || !known_headings(matrix->labels));
}

class AdjacencyReader {
public:
    AdjacencyReader(SquareMatrix matrix, GraphBuilder& builder)
        : matrix_(std::move(matrix)), builder_(builder), row_ranges_(matrix_.size) {}

    void read() {
        if (matrix_.title_rows > 0 && !matrix_.text.starts_with("sep=")) {
            builder_.note(fmt::format("skipped {} above the matrix",
                                      counted(matrix_.title_rows, "title line")));
        }
        builder_.numbers_are_in_table(matrix_.delimiter);
        for (std::size_t index = 0; index < matrix_.size; ++index) {
            builder_.declare(
                {matrix_.labels.empty() ? std::to_string(index) : matrix_.labels[index]});
        }
        unit_ = unit_in_name(trimmed(matrix_.caption));
        matrix_.each_cell([&](std::size_t from, std::size_t to, const std::string& cell,
                              std::size_t line) { read_cell(Node(from), Node(to), cell, line); });
        builder_.at_line(0);
        if (negatives_ > 0) {
            builder_.note(fmt::format("read {} as no link", counted(negatives_, "negative cell")));
        }
        if (cells_.empty()) {
            builder_.fail("the matrix has no links: no cell off its diagonal is above 0");
        }
        if (builder_.options().format.empty()) {
            check_for_other_readings();
        }
    }

private:
    struct Cell {
        Node from;
        Node to;
        double value;
    };

    // Whether an earlier row has the same value for the way back.
    bool mirrors_earlier(const Cell& cell) const {
        const auto [begin, end] = row_ranges_[cell.to.value];
        const auto last = cells_.begin() + end;
        const auto found =
            std::ranges::lower_bound(cells_.begin() + begin, last, cell.from, {}, &Cell::to);
        return found != last && found->to == cell.from && found->value == cell.value;
    }

    void read_cell(Node from, Node to, const std::string& text, std::size_t line) {
        if (text == "0" || text.empty() || is_placeholder(text)) {
            return;
        }
        builder_.at_line(line);
        const Readings value = read_numeral(text).value;
        if (!value.exist() && from != to) {
            builder_.fail(fmt::format(
                "expected a number in the matrix, or 0 for no link; found '{}'", excerpt(text)));
        }
        negatives_ += value.any() < 0 && from != to ? 1 : 0;
        if (!(value.any() > 0)) {
            return;
        }
        if (from != to) {
            const Cell cell = {from, to, value.any()};
            const bool repeats = mirrors_earlier(cell);
            auto& [begin, end] = row_ranges_[from.value];
            begin = begin == end ? std::ssize(cells_) : begin;
            cells_.push_back(cell);
            end = std::ssize(cells_);
            if (repeats) {
                ++mirrored_;
                return;
            }
        }
        builder_.fixed_attribute("weight", text, unit_);
        builder_.link(from, to);
    }

    void check_for_other_readings() {
        const bool is_symmetric = 2 * mirrored_ == cells_.size();
        const std::size_t pairs = matrix_.size * (matrix_.size - 1);
        const bool has_weights =
            std::ranges::any_of(cells_, [](const Cell& cell) { return cell.value != 1; });
        if (!is_symmetric && has_weights && cells_.size() == pairs) {
            builder_.fail(
                "this looks like a matrix of traffic demands, not a topology; give it to `compare "
                "TOPO --demands FILE`, or if it is an adjacency matrix, say so with --format "
                "matrix");
        }
        if (has_weights && (!is_symmetric || cells_.size() == pairs)) {
            builder_.note(fmt::format(
                "each cell above 0 is read as a link, which --format matrix confirms; {}",
                matrix_.labels.empty() && matrix_.size <= 4
                    ? "--format edges reads each line as one"
                    : "if the cells are traffic demands, give the file to --demands"));
        }
    }

    SquareMatrix matrix_;
    GraphBuilder& builder_;
    std::string unit_;
    std::vector<Cell> cells_;
    // Where each node's row lies among the cells.
    std::vector<std::pair<std::ptrdiff_t, std::ptrdiff_t>> row_ranges_;
    std::size_t mirrored_ = 0;
    std::size_t negatives_ = 0;
};

void read_adjacency(std::string_view text, GraphBuilder& builder) {
    std::optional<SquareMatrix> matrix = find_square_matrix(text);
    if (!matrix) {
        builder.fail(
            "expected a square matrix: as many rows of numbers as columns, and the same labels on "
            "both, if any");
    }
    AdjacencyReader(std::move(*matrix), builder).read();
}

}  // namespace

Format adjacency_format() {
    return {"matrix", "A square adjacency matrix, with or without labels", "`weight`", is_adjacency,
            read_adjacency};
}

}  // namespace waypost
