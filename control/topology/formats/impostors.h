// The edge-list reader is the last resort, and almost any table would pass for a list of links.
// These checks stop what is something else. `--format edges` turns them off.
#pragma once

#include <string_view>

#include "control/topology/builder.h"
#include "control/topology/formats/dialect.h"

namespace waypost {

// Before the layout is known: a first line of counts that no format's rows agree with.
void check_header_of_counts(std::string_view text, GraphBuilder& builder);

// Sections, a table of nodes above the links, labels in the first column, and traffic matrices.
void check_blocks(std::string_view text, const Dialect& dialect, GraphBuilder& builder);

}  // namespace waypost
