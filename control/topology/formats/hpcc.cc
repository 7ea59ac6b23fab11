// The input of the HPCC simulator and its heirs: counts, the switches, and links with their rates.
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/lines.h"

namespace waypost {
namespace {

bool is_link(const Lines& line) {
    const std::optional<Quantity> rate = parse_quantity(line[2]);
    const std::optional<Quantity> delay = parse_quantity(line[3]);
    return line.whole(0) && line.whole(1) && rate && rate->measure == Measure::rate && delay &&
           delay->measure == Measure::delay;
}

bool is_hpcc(std::string_view text) {
    Lines line(text);
    if (!line.next() || line.size() != 3 || !line.all_whole()) {
        return false;
    }
    while (line.next() && line.all_whole()) {
    }
    return is_link(line);
}

void read_hpcc(std::string_view text, GraphBuilder& builder) {
    Fields line(text, builder);
    line.advance();
    line.require(line.size() == 3 && line.all_whole(), "the counts: `nodes switches links`");
    const std::size_t count = line.node_count(0);
    const std::size_t switches = line.node_count(1);
    const std::size_t links = line.link_count(2);
    builder.expect_links(links);
    declare_numbered(builder, 0, count);
    std::size_t listed = 0;
    while (line.advance() && line.all_whole()) {
        listed += line.size();
    }
    builder.compare_count(switches, listed, "switch id");
    for (std::size_t done = 0; done < links && line.size() > 0; ++done, line.advance()) {
        line.require(is_link(line),
                     "a link: `from to rate delay errors`, as in `0 1 10Gbps 1us 0`");
        builder.fixed_attribute("capacity", line[2]);
        builder.fixed_attribute("delay", line[3]);
        const Node from = line.numbered(0, 0, count);
        builder.link(from, line.numbered(1, 0, count));
    }
    std::size_t further = 0;
    for (; line.size() > 0; line.advance()) {
        further += is_link(line) ? 1 : 0;
    }
    if (further > 0) {
        builder.note(fmt::format(
            "the file declares {} and lists {}; as in the simulator, only the first {} count",
            counted(links, "link"), links + further, links));
    }
}

}  // namespace

Format hpcc_format() {
    return {"hpcc", "The HPCC and other RDMA simulators on ns-3", "`delay`, `capacity`", is_hpcc,
            read_hpcc};
}

}  // namespace waypost
