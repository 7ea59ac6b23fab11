// A square table with a row and a column for each node, as topologies and demands both come.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace waypost {

struct SquareMatrix {
    std::string_view text;
    char delimiter = ' ';
    std::size_t size = 0;
    std::size_t first_line = 1;  // of the cells
    std::size_t title_rows = 0;
    std::string caption;                 // the titles and the corner, which may name a unit
    std::vector<std::string> labels;     // of the columns, or else of the rows; or none
    std::vector<std::size_t> row_nodes;  // the column that each row's node has
    bool labels_above = false;
    bool labels_left = false;
    // A few rows of a few numbers may as well be links or demands, one to a row. True if the
    // labels, the diagonal or the size rule that out.
    bool is_evident = false;

    // Each cell, in the order of the file. Those missing at the end of a row are passed over.
    void each_cell(const std::function<void(std::size_t from, std::size_t to, const std::string&,
                                            std::size_t line)>& visit) const;
};

// Takes time in proportion to the text, and looks only at the start of a long list.
std::optional<SquareMatrix> find_square_matrix(std::string_view text);

// The numbers of a line that holds nothing else, or none.
std::vector<std::string_view> numbers_in_line(std::string_view line);

// The side of a square with so many cells, or 0.
std::size_t side_of_square(std::size_t cells);

}  // namespace waypost
