// BookSim's anynet: a row links its first router or node to each later one.
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/lines.h"

namespace waypost {
namespace {

bool is_entry(const Lines& line, std::size_t index) {
    return (line.is(index, "router") || line.is(index, "node")) && line.whole(index + 1);
}

bool is_anynet(std::string_view text) {
    Lines line(text);
    while (line.next() && is_entry(line, 0) && line.size() == 2) {
    }
    return is_entry(line, 0) && is_entry(line, 2);
}

void read_anynet(std::string_view text, GraphBuilder& builder) {
    for (Fields line(text, builder); line.advance();) {
        const auto entry = [&](std::size_t index) {
            line.require(is_entry(line, index), "entries such as `router 0` and `node 3`");
            return builder.node(
                fmt::format("{}{}", lowercase(line[index]), line.whole(index + 1).value_or(0)));
        };
        const Node head = entry(0);
        for (std::size_t index = 2; index < line.size();) {
            const Node other = entry(index);
            index += 2;
            builder.fixed_attribute("weight", line.whole(index) ? line[index++] : "1");
            builder.link(head, other);
        }
    }
}

}  // namespace

Format anynet_format() {
    return {"anynet", "BookSim's anynet; the ids are `router0`, `node0` and so on",
            "`weight`, the latency in cycles", is_anynet, read_anynet};
}

}  // namespace waypost
