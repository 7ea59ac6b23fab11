// The input of the HPCC simulator and its heirs: counts, the switches, and links with their rates.
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/lines.h"

namespace waypost {
namespace {

// As in ns-3, a bare rate is in bit/s and a bare delay in seconds.
bool is_link(const Lines& line) {
    const std::optional<Quantity> rate = parse_quantity(line[2], "bit/s");
    const std::optional<Quantity> delay = parse_quantity(line[3], "s");
    return line.whole(0) && line.whole(1) && rate && rate->measure == Measure::rate && delay &&
           delay->measure == Measure::delay;
}

// Three counts; or four, with the top-of-rack switches third, and then perhaps settings.
bool is_counts(const Lines& line) {
    constexpr std::size_t most_fields = 8;
    return line.size() >= 3 && line.size() <= most_fields && line.whole(0) && line.whole(1) &&
           line.whole(2) && (line.size() == 3 || line.whole(3));
}

// A link is told from the ids of switches by its units, or by coming after all of them.
bool is_hpcc(std::string_view text) {
    Lines line(text);
    if (!line.next() || !is_counts(line)) {
        return false;
    }
    const bool is_short = line.size() == 3;
    const std::uint64_t nodes = line.whole(0).value_or(0);
    const std::uint64_t switches = line.whole(1).value_or(0);
    std::size_t listed = 0;
    while (line.next() && line.all_whole()) {
        listed += line.size();
    }
    if (switches > nodes && (!is_short || parse_real(line[2]))) {
        return false;
    }
    const bool has_units = !parse_real(line[2]) || !parse_real(line[3]);
    const bool ids_agree = switches > 0 && listed == switches && line.whole(0) < nodes;
    return is_link(line) &&
           (has_units ? is_short || listed > 0 || switches == 0 : ids_agree && line.size() == 5);
}

void read_hpcc(std::string_view text, GraphBuilder& builder) {
    Fields line(text, builder);
    line.advance();
    line.require(is_counts(line),
                 "the counts: `nodes switches links` or `nodes switches tors links`");
    const std::size_t count = line.node_count(0);
    const std::size_t switches = line.node_count(1);
    const std::size_t links = line.link_count(line.size() == 3 ? 2 : 3);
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
        builder.fixed_attribute("capacity", line[2], "bit/s");
        builder.fixed_attribute("delay", line[3], "s");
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
