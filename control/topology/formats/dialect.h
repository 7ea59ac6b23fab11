// Works out how an edge list is laid out, or says which option would settle it.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "control/topology/builder.h"

namespace waypost {

struct Dialect {
    char delimiter = ' ';
    std::size_t first_line = 1;      // titles and the header are above it
    std::vector<std::string> names;  // of the columns, if the file gives them
    std::size_t width = 2;           // the fields in a row
    std::size_t from = 0;            // the columns of the two ends
    std::size_t to = 1;
    bool ends_are_named = false;  // by the header or by --columns
};

// The values of ReadOptions::delimiter.
std::vector<std::string> delimiter_names();

Dialect detect_dialect(std::string_view text, GraphBuilder& builder);

// The index of a column given by its name or by its number from 1.
std::size_t find_column(const Dialect& dialect, std::string_view wanted,
                        const GraphBuilder& builder);

}  // namespace waypost
