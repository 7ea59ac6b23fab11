// The links below a header of counts, whose nodes may be numbered from 0 or from 1.
#pragma once

#include <cstddef>

#include "control/topology/formats/lines.h"

namespace waypost {

inline constexpr Syntax numeric_syntax = {.comments = "#%"};

// What follows the current line, as far as it is rows that start with two whole numbers.
struct RowSurvey {
    explicit RowSurvey(Lines line);

    // Whether all ends are among `count` nodes, numbered from 0 or from 1.
    bool fits(std::uint64_t count) const {
        return highest < count || (highest == count && lowest > 0);
    }

    std::size_t rows = 0;
    std::uint64_t lowest = UINT64_MAX;
    std::uint64_t highest = 0;
    bool complete = true;  // no row of another kind follows
};

// Reads all further rows. Nodes come in the order in which links name them, as in an edge list, and
// those without links last. `first` is the first node's number unless the rows show otherwise.
void read_counted_rows(Fields& line, GraphBuilder& builder, std::size_t count, std::size_t first);

}  // namespace waypost
