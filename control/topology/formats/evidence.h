// The edge list is the last resort, and any table has two first columns. Unless a header or an
// option names the ends, the rows must show that those columns are the ends of links.
#pragma once

#include <optional>
#include <string_view>

#include "control/topology/builder.h"
#include "control/topology/formats/dialect.h"

namespace waypost {

// Whether the text starts as UCINET's DL files do.
bool is_ucinet(std::string_view text);
// The line below the preamble, if it is one that has a link to a line.
std::optional<std::size_t> ucinet_links_start(std::string_view text);

// Before the layout is known: files whose links are not in their rows alone.
void refuse_known_layouts(std::string_view text, GraphBuilder& builder);

// Fails with what the file looks like, and the option that reads it all the same.
void require_evidence_of_links(std::string_view text, const Dialect& dialect,
                               GraphBuilder& builder);

}  // namespace waypost
