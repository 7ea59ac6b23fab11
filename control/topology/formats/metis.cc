// METIS: `N M [fmt [ncon]]`, and then a row for each node that lists its neighbors from 1.
#include <algorithm>

#include "control/core/error.h"
#include "control/core/random.h"
#include "control/core/text.h"
#include "control/topology/formats/counted_rows.h"
#include "control/topology/formats/format.h"

namespace waypost {
namespace {

struct Layout {
    std::size_t leading = 0;  // a node's size and weights, before its neighbors
    std::size_t step = 1;     // 2 where each neighbor has a weight

    bool fits(const Lines& row) const {
        return row.size() == 0 || (row.size() >= leading && (row.size() - leading) % step == 0);
    }
};

std::optional<Layout> layout_of(const Lines& header) {
    const std::uint64_t flags = header.whole(2).value_or(0);
    if (header.size() < 2 || header.size() > 4 || !header.all_whole() || flags > 111 ||
        header[2].find_first_not_of("01") != std::string_view::npos) {
        return std::nullopt;
    }
    const std::size_t weights = std::clamp<std::uint64_t>(header.whole(3).value_or(1), 1, 1 << 20);
    return Layout{flags / 100 + (flags / 10 % 10 == 1 ? weights : 0), 1 + flags % 10};
}

// Each link is listed at both its ends, which no list of links does by chance. Their sums of
// hashes then cancel.
bool is_metis(std::string_view text) {
    Lines line(text, numeric_syntax);
    const std::optional<Layout> layout = line.next() ? layout_of(line) : std::nullopt;
    if (!layout) {
        return false;
    }
    const std::uint64_t count = line.whole(0).value_or(0);
    std::uint64_t balance = 0;
    std::size_t ends = 0;
    for (std::uint64_t node = 1; line.next_even_if_empty(); ++node) {
        if (!layout->fits(line) || (node > count && line.size() > 0)) {
            return false;
        }
        for (std::size_t index = layout->leading; index < line.size(); index += layout->step) {
            const std::uint64_t other = line.whole(index).value_or(0);
            if (other == 0 || other > count || other == node) {
                return false;
            }
            const std::uint64_t hash =
                Random(std::min(node, other) << 32 ^ std::max(node, other)).next();
            balance += node < other ? hash : -hash;
            ++ends;
        }
    }
    return ends > 0 && balance == 0;
}

void read_metis(std::string_view text, GraphBuilder& builder) {
    Fields line(text, builder, numeric_syntax);
    line.advance();
    line.require(layout_of(line).has_value(), "the counts: `nodes links [fmt [ncon]]`");
    const Layout layout = layout_of(line).value_or(Layout());
    const std::size_t count = line.node_count(0);
    builder.expect_links(2 * line.link_count(1), "link end");
    declare_numbered(builder, 1, count);
    std::size_t rows = 0;
    for (; line.next_even_if_empty(); ++rows) {
        builder.at_line(line.number());
        line.require(rows < count || line.size() == 0, "no more rows than nodes");
        line.require(layout.fits(line), "a row with the weights that the header's `fmt` announces");
        for (std::size_t index = layout.leading; index < line.size(); index += layout.step) {
            if (layout.step == 2) {
                builder.fixed_attribute("weight", line[index + 1]);
            }
            builder.link(Node(rows), line.numbered(index, 1, count));
        }
    }
    builder.compare_count(count, std::min(rows, count), "node");
}

}  // namespace

Format metis_format() {
    return {"metis", "METIS, Chaco and KaHIP graphs", "`weight`, if given", is_metis, read_metis};
}

}  // namespace waypost
