#include "control/topology/matrix.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <unordered_map>
#include <unordered_set>

#include "control/core/text.h"
#include "control/topology/decimals.h"
#include "control/topology/rows.h"

namespace waypost {
namespace {

constexpr std::size_t most_matrix_titles = 10;
// No list of links has more columns of numbers than this, and just as many rows.
constexpr std::size_t widest_list = 8;

bool is_matrix_cell(const std::string& cell) {
    return cell.empty() || read_numeral(cell).value.exist() || is_placeholder(cell);
}

// What is kept of each row, so that a large matrix is never held as strings.
struct RowOutline {
    std::size_t line;
    std::size_t width;
    std::string first;
    bool has_cells;  // after the first field
};

class MatrixFinder {
public:
    MatrixFinder(std::string_view text, char delimiter) : text_(text), delimiter_(delimiter) {
        RowReader reader(text, delimiter);
        std::size_t widest = 0;
        for (Row row; reader.next(row);) {
            widest = std::max(widest, row.fields.size());
            if (row.bad_quotes || rows_.size() > widest + most_matrix_titles) {
                rows_.clear();
                return;
            }
            rows_.push_back(
                {row.line, row.fields.size(), row.fields.front(),
                 std::all_of(row.fields.begin() + 1, row.fields.end(), is_matrix_cell)});
            if (opening_.size() <= most_matrix_titles + widest_list) {
                opening_.push_back(row.fields);
            }
        }
    }

    std::optional<SquareMatrix> find() const {
        std::optional<SquareMatrix> doubtful;
        for (std::size_t start = 0; start < std::min(rows_.size(), most_matrix_titles); ++start) {
            for (const auto& [above, left] :
                 {std::pair(true, true), {false, false}, {true, false}, {false, true}}) {
                std::optional<SquareMatrix> matrix = laid_out(start, above, left);
                if (matrix && matrix->is_evident) {
                    return matrix;
                }
                doubtful = doubtful ? doubtful : matrix;
            }
            const bool is_prose =
                delimiter_ == ' ' && !is_matrix_cell(rows_[start].first) && !rows_[start].has_cells;
            if (rows_[start].width > 1 && !is_prose) {
                break;
            }
        }
        return doubtful;
    }

private:
    std::optional<SquareMatrix> laid_out(std::size_t start, bool above, bool left) const {
        const std::size_t top = start + (above ? 1 : 0);
        const std::span<const RowOutline> body = std::span(rows_).subspan(top);
        const std::size_t width = body.size() + (left ? 1 : 0);
        // Only a delimiter or the labels can show that a row's last cells are empty.
        const auto fits = [&](const RowOutline& row) {
            const bool may_be_short =
                (above && left) || (delimiter_ != ' ' && row.width + 1 == width);
            return ((above && left) || row.has_cells) && (left || is_matrix_cell(row.first)) &&
                   (row.width == width || (row.width < width && may_be_short));
        };
        if (body.size() < (left && !above ? 3 : 2) || !std::ranges::all_of(body, fits) ||
            2 * std::ranges::count_if(body, &RowOutline::has_cells) < std::ssize(body) ||
            (!above && std::ranges::count(body, width, &RowOutline::width) == 0)) {
            return std::nullopt;
        }
        SquareMatrix matrix{.text = text_,
                            .delimiter = delimiter_,
                            .size = body.size(),
                            .first_line = body.front().line,
                            .title_rows = start,
                            .labels_above = above,
                            .labels_left = left};
        for (std::size_t title = 0; title < start; ++title) {
            matrix.caption += joined(opening_[title], " ") + " ";
        }
        std::string corner;
        if (above) {
            matrix.labels = opening_[start];
            if (left && matrix.labels.size() == width) {
                corner = matrix.labels.front();
                matrix.labels.erase(matrix.labels.begin());
            }
        } else if (left) {
            for (const RowOutline& row : body) {
                matrix.labels.push_back(row.first);
            }
        }
        matrix.caption += corner;
        if (!match_labels(matrix, body)) {
            return std::nullopt;
        }
        const bool all_numbers = above && std::ranges::all_of(opening_[start], is_decimal);
        if (all_numbers && !left && !counts_up(matrix.labels)) {
            return std::nullopt;
        }
        // A first link such as "h 1" also reads as labels, unless the rows below are whole.
        const bool has_corner = above && opening_[start].size() == width;
        const bool is_whole =
            std::ranges::count(body, width, &RowOutline::width) == std::ssize(body);
        const bool is_framed =
            above && left &&
            ((has_corner && corner.empty()) ||
             (std::ranges::none_of(matrix.labels, is_decimal) && (has_corner || is_whole)) ||
             (!all_numbers && is_whole && matrix.size > 2));
        const bool may_be_ends =
            left && !is_framed && std::ranges::any_of(matrix.labels, is_decimal);
        if (may_be_ends && (!is_whole || !counts_up(matrix.labels))) {
            return std::nullopt;
        }
        matrix.is_evident = is_framed || has_marks_of_matrix(matrix, top);
        return matrix;
    }

    static bool counts_up(const std::vector<std::string>& labels) {
        const std::int64_t first = labels.front() == "0" ? 0 : 1;
        for (std::int64_t index = 0; index < std::ssize(labels); ++index) {
            if (parse_integer(labels[index]) != first + index) {
                return false;
            }
        }
        return true;
    }

    static bool match_labels(SquareMatrix& matrix, std::span<const RowOutline> body) {
        matrix.row_nodes.resize(matrix.size);
        std::iota(matrix.row_nodes.begin(), matrix.row_nodes.end(), 0);
        // Letter case matters only where it tells two labels apart.
        std::unordered_set<std::string> folded;
        for (const std::string& label : matrix.labels) {
            folded.insert(lowercase(label));
        }
        const auto key = [&](const std::string& label) {
            return folded.size() == matrix.labels.size() ? lowercase(label) : label;
        };
        std::unordered_map<std::string, std::size_t> columns;
        for (const std::string& label : matrix.labels) {
            if (label.empty() || !columns.emplace(key(label), columns.size()).second) {
                return false;
            }
        }
        if ((matrix.labels_above || matrix.labels_left) && columns.size() != matrix.size) {
            return false;
        }
        for (std::size_t row = 0; matrix.labels_left && row < matrix.size; ++row) {
            const auto column = columns.extract(key(body[row].first));
            if (column.empty()) {
                return false;
            }
            matrix.row_nodes[row] = column.mapped();
        }
        return true;
    }

    bool has_marks_of_matrix(const SquareMatrix& matrix, std::size_t top) const {
        if (matrix.size > widest_list || matrix.size < 3) {
            return matrix.size > widest_list;
        }
        const auto cell = [&](std::size_t row, std::size_t column) {
            const std::vector<std::string>& fields = opening_[top + row];
            column += matrix.labels_left ? 1 : 0;
            const Readings value =
                column < fields.size() ? read_numeral(fields[column]).value : Readings();
            return value.exist() ? value.any() : 0;
        };
        bool hollow = true;
        bool symmetric = true;
        bool binary = true;
        for (std::size_t row = 0; row < matrix.size; ++row) {
            hollow = hollow && cell(row, matrix.row_nodes[row]) == 0;
            for (std::size_t column = 0; column < matrix.size; ++column) {
                symmetric = symmetric && cell(row, column) == cell(column, row);
                binary = binary && (cell(row, column) == 0 || cell(row, column) == 1);
            }
        }
        binary = binary && !(matrix.labels_left && is_decimal(matrix.labels.front()));
        if (matrix.size > 4) {
            return hollow || symmetric || binary;
        }
        return binary || (hollow && (symmetric || matrix.labels.empty()));
    }

    std::string_view text_;
    char delimiter_;
    std::vector<RowOutline> rows_;
    std::vector<std::vector<std::string>> opening_;
};

}  // namespace

void SquareMatrix::each_cell(const std::function<void(std::size_t, std::size_t, const std::string&,
                                                      std::size_t)>& visit) const {
    const std::size_t skipped = labels_left ? 1 : 0;
    RowReader reader(text, delimiter);
    std::size_t index = 0;
    for (Row row; reader.next(row);) {
        if (row.line < first_line) {
            continue;
        }
        for (std::size_t column = skipped; column < row.fields.size(); ++column) {
            visit(row_nodes[index], column - skipped, row.fields[column], row.line);
        }
        ++index;
    }
}

std::optional<SquareMatrix> find_square_matrix(std::string_view text) {
    std::optional<SquareMatrix> doubtful;
    for (const char delimiter : {'\t', '|', ';', ',', ' '}) {
        std::optional<SquareMatrix> matrix = MatrixFinder(text, delimiter).find();
        if (matrix && matrix->is_evident) {
            return matrix;
        }
        doubtful = doubtful ? doubtful : matrix;
    }
    return doubtful;
}

std::vector<std::string_view> numbers_in_line(std::string_view line) {
    line = trimmed(line);
    if (line.starts_with('[') && line.ends_with(']')) {
        line = trimmed(line.substr(1, line.size() - 2));
    }
    for (const std::string_view gaps : {";", ",", " \t"}) {
        std::vector<std::string_view> numbers;
        bool holds = true;
        for (std::string_view rest = line; holds && !rest.empty();) {
            const std::size_t end = std::min(rest.find_first_of(gaps), rest.size());
            numbers.push_back(trimmed(rest.substr(0, end)));
            holds = is_decimal(numbers.back()) || is_placeholder(numbers.back());
            rest = trimmed(rest.substr(std::min(end + 1, rest.size())));
        }
        if (holds && numbers.size() > 1) {
            return numbers;
        }
    }
    return {};
}

std::size_t side_of_square(std::size_t cells) {
    const std::size_t side = std::llround(std::sqrt(cells));
    return side * side == cells ? side : 0;
}

}  // namespace waypost
