// The Inet generator: `N M`, then N rows `id x y`, and M rows `from to weight`.
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/counted_rows.h"
#include "control/topology/formats/format.h"

namespace waypost {
namespace {

bool is_inet(std::string_view text) {
    Lines line(text, numeric_syntax);
    if (!line.next() || line.size() != 2 || !line.all_whole()) {
        return false;
    }
    const std::uint64_t nodes = line.whole(0).value_or(0);
    const std::uint64_t links = line.whole(1).value_or(0);
    const RowSurvey whole_file(line);
    for (std::uint64_t id = 0; id < nodes; ++id) {
        if (!line.next() || line.size() != 3 || line.whole(0) != id) {
            return false;
        }
    }
    const RowSurvey below(line);
    // With M rows in all, these are links with weights that happen to start at each node in turn.
    const bool is_counted =
        nodes + below.rows == links && whole_file.complete && whole_file.fits(nodes);
    return nodes > 1 && !is_counted && (below.rows > 0 || links == 0);
}

void read_inet(std::string_view text, GraphBuilder& builder) {
    Fields line(text, builder, numeric_syntax);
    line.advance();
    line.require(line.size() == 2 && line.all_whole(), "the counts: `nodes links`");
    const std::size_t count = line.node_count(0);
    builder.expect_links(line.link_count(1));
    builder.positions_are_drawing();
    for (std::size_t id = 0; id < count; ++id) {
        line.advance();
        line.require(line.size() == 3 && line.whole(0) == id, fmt::format("node {}: `id x y`", id));
        builder.declare({std::to_string(id), "", line.position(1, 2)});
    }
    while (line.advance()) {
        line.require(line.size() == 2 || line.size() == 3, "a link: `from to weight`");
        builder.fixed_attribute("weight", line[2]);
        const Node from = line.numbered(0, 0, count);
        builder.link(from, line.numbered(1, 0, count));
    }
}

}  // namespace

Format inet_format() {
    return {"inet", "The Inet generator", "`weight`", is_inet, read_inet};
}

}  // namespace waypost
