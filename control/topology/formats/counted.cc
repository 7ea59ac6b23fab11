// A list of links below the numbers of nodes and of links, as exercises and many programs have it.
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/counted_rows.h"
#include "control/topology/formats/format.h"

namespace waypost {
namespace {

// Whether the line has one count, and the next the other.
bool has_counts_on_two_lines(Lines line) {
    return line.size() == 1 && line.whole(0) && line.next() && line.size() == 1 && line.whole(0);
}

bool is_counted(std::string_view text) {
    Lines line(text, numeric_syntax);
    line.next();
    const bool on_two_lines = has_counts_on_two_lines(line);
    if (!on_two_lines && (line.size() != 2 || !line.all_whole())) {
        return false;
    }
    const std::uint64_t nodes = line.whole(0).value_or(0);
    if (on_two_lines) {
        line.next();
    }
    const RowSurvey survey(line);
    // Counts on two lines cannot be a link, so rows that disagree with them only get a note.
    return survey.complete && survey.fits(nodes) &&
           (on_two_lines ? survey.rows > 0 : survey.rows > 1 && survey.rows == line.whole(1));
}

// Whether the counts could as well be a link: as wide as the next row, between two of the nodes.
bool could_be_a_link(Lines line) {
    const std::uint64_t nodes = line.whole(0).value_or(0);
    const std::uint64_t links = line.whole(1).value_or(0);
    const std::uint64_t highest = RowSurvey(line).highest;
    return nodes != links && std::min(nodes, links) <= highest && line.next() && line.size() == 2;
}

void read_counted(std::string_view text, GraphBuilder& builder) {
    Fields line(text, builder, numeric_syntax);
    line.advance();
    const bool on_two_lines = has_counts_on_two_lines(line);
    line.require(on_two_lines || (line.size() == 2 && line.all_whole()),
                 "the counts: `nodes links`");
    const std::size_t count = line.node_count(0);
    if (on_two_lines) {
        line.advance();
    }
    builder.expect_links(line.link_count(on_two_lines ? 0 : 1));
    if (builder.options().format.empty() && !on_two_lines && could_be_a_link(line)) {
        builder.note(
            fmt::format("line {} is read as the counts of nodes and links, which --format counted "
                        "confirms; --format edges reads it as a link",
                        line.number()));
    }
    read_counted_rows(line, builder, count, 0);
}

}  // namespace

Format counted_format() {
    return {"counted",
            "`N M` on one line or two, and then M links between nodes numbered from 0 or from 1",
            "`weight`, or a column's number", is_counted, read_counted};
}

}  // namespace waypost
