#include "control/topology/formats/counted_rows.h"

#include <algorithm>

#include "control/core/error.h"

namespace waypost {

RowSurvey::RowSurvey(Lines line) {
    for (; line.next(); ++rows) {
        const std::optional<std::uint64_t> from = line.whole(0);
        const std::optional<std::uint64_t> to = line.whole(1);
        if (!from || !to) {
            complete = false;
            return;
        }
        lowest = std::min({lowest, *from, *to});
        highest = std::max({highest, *from, *to});
    }
}

void read_counted_rows(Fields& line, GraphBuilder& builder, std::size_t count, std::size_t first) {
    const RowSurvey survey(line);
    if (survey.lowest == 0) {
        first = 0;
    } else if (survey.highest >= count) {
        first = 1;
    }
    NodeMap<Node> nodes(count, no_node);
    const auto declared = [&](Node place) {
        if (nodes[place] == no_node) {
            nodes[place] = builder.declare({std::to_string(first + place.value)});
        }
        return nodes[place];
    };
    while (line.advance()) {
        line.require(line.size() >= 2, "a link: `from to`");
        const Node from = declared(line.numbered(0, first, count));
        const Node to = declared(line.numbered(1, first, count));
        for (std::size_t index = 2; index < line.size(); ++index) {
            builder.attribute(std::to_string(index + 1), line[index]);
        }
        builder.fixed_attribute("weight", line[2]);
        builder.link(from, to);
    }
    for (const Node place : NodeRange(count)) {
        declared(place);
    }
}

}  // namespace waypost
