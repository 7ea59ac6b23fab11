// Matrix Market: a square matrix in coordinates, with a link for each entry off its diagonal.
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/counted_rows.h"
#include "control/topology/formats/format.h"

namespace waypost {
namespace {

// Some collections leave out the banner. The size line still has to count the rows below it.
bool is_mtx(std::string_view text) {
    Lines line(text);
    if (line.next() && (line.is(0, "%%matrixmarket") || line.is(0, "%matrixmarket"))) {
        return true;
    }
    line = Lines(text, numeric_syntax);
    if (!line.next() || line.size() != 3 || !line.all_whole() || line[0] != line[1]) {
        return false;
    }
    const RowSurvey survey(line);
    return survey.complete && survey.rows > 1 && survey.rows == line.whole(2) &&
           survey.fits(line.whole(0).value_or(0));
}

void read_mtx(std::string_view text, GraphBuilder& builder) {
    if (Fields banner(text, builder); banner.advance() && banner[0].starts_with('%')) {
        banner.require(!banner.is(2, "array"), "a matrix in `coordinate` form");
    }
    Fields line(text, builder, numeric_syntax);
    line.advance();
    line.require(line.size() == 3 && line.all_whole(), "the sizes: `rows columns entries`");
    const std::size_t count = line.node_count(0);
    line.require(line.whole(1) == count, "a square matrix, whose rows and columns are the nodes");
    builder.expect_links(line.link_count(2), "matrix element");
    read_counted_rows(line, builder, count, 1);
}

}  // namespace

Format mtx_format() {
    return {"mtx", "Matrix Market, square and in coordinate form", "`weight`, or a column's number",
            is_mtx, read_mtx};
}

}  // namespace waypost
