// REPETITA's demands: "DEMANDS k", a heading, and rows of label, source, destination and kbit/s.
// The ends are places in the topology's list of nodes.
#include <fmt/core.h>

#include "control/core/text.h"
#include "control/demands/readers.h"
#include "control/topology/rows.h"

namespace waypost {

bool is_repetita(std::string_view text) {
    Row row;
    return RowReader(text, ' ').next(row) && row.fields.size() == 2 &&
           (lowercase(row.fields[0]) == "demands" || row.fields[0] == "NODES") &&
           parse_integer(row.fields[1]);
}

void read_repetita_demands(std::string_view text, DemandCollector& collector) {
    RowReader rows(text, ' ');
    Row row;
    rows.next(row);
    collector.at_line(row.line);
    if (row.fields[0] == "NODES") {
        collector.fail(
            "this is a REPETITA topology; give --demands the file that ends in .demands");
    }
    const std::string declared = row.fields[1];
    collector.set_unit({"kbit/s", 1e3});
    std::int64_t count = 0;
    while (rows.next(row)) {
        collector.at_line(row.line);
        if (row.fields.size() != 4 || row.bad_quotes) {
            collector.fail(fmt::format("expected `label src dest bw`, found '{}'",
                                       excerpt(joined(row.fields, " "))));
        }
        if (count == 0 && lowercase(row.fields[1]) == "src") {
            continue;
        }
        const Node from = collector.node_at(row.fields[1]);
        const Node to = collector.node_at(row.fields[2]);
        collector.add(from, to, collector.rate(row.fields[3]));
        ++count;
    }
    if (parse_integer(declared) != count) {
        collector.note(fmt::format("the file declares {} demands and lists {}", declared, count));
    }
}

}  // namespace waypost
