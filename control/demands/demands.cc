#include "control/demands/demands.h"

#include <algorithm>

#include "control/core/decode.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/core/unpack.h"
#include "control/demands/readers.h"

namespace waypost {
namespace {

void read_any(std::string_view text, DemandCollector& collector) {
    if (collector.options().line != 0) {
        if (!read_flat_demands(text, collector)) {
            collector.fail("this file does not hold a matrix to a line; leave out --demand-line");
        }
    } else if (trimmed(text).starts_with('<')) {
        read_sndlib_xml_demands(text, collector);
    } else if (is_sndlib_native(text)) {
        read_sndlib_native_demands(text, collector);
    } else if (is_repetita(text)) {
        read_repetita_demands(text, collector);
    } else if (!read_square_demands(text, collector) && !read_flat_demands(text, collector)) {
        read_demand_table(text, collector);
    }
}

// Text copied from a web page has them in place of some spaces.
std::string without_no_break_spaces(std::string_view text) {
    constexpr std::string_view no_break = "\u00A0";
    std::string plain;
    for (std::size_t found = 0; (found = text.find(no_break)) != std::string_view::npos;) {
        plain.append(text.substr(0, found)).push_back(' ');
        text.remove_prefix(found + no_break.size());
    }
    return plain.append(text);
}

}  // namespace

double Demands::total() const {
    double sum = 0;
    for (const Demand& demand : list) {
        sum += demand.rate;
    }
    return sum;
}

Demands parse_demands(std::string bytes, const std::string& source, const Graph& graph,
                      const DemandOptions& options) {
    Decoded decoded = decode(unpack(std::move(bytes), source), source, options.encoding);
    decoded.text = without_no_break_spaces(decoded.text);
    DemandCollector collector(source, graph, options);
    if (!decoded.note.empty()) {
        collector.note(decoded.note);
    }
    read_any(decoded.text, collector);
    return std::move(collector).finish();
}

Demands load_demands(const std::string& path, const Graph& graph, const DemandOptions& options) {
    return parse_demands(read_file(path), file_title(path), graph, options);
}

NodeMap<Node> same_nodes(const Graph& whole, const Graph& part) {
    std::unordered_map<std::string_view, Node> by_id;
    for (const Node node : part.nodes()) {
        by_id.emplace(part.id(node), node);
    }
    NodeMap<Node> same;
    for (const Node node : whole.nodes()) {
        const auto found = by_id.find(whole.id(node));
        same.push_back(found == by_id.end() ? no_node : found->second);
    }
    return same;
}

std::vector<Demand> demands_within(const Demands& demands, const Graph& whole, const Graph& part) {
    const NodeMap<Node> same = same_nodes(whole, part);
    std::vector<Demand> kept;
    for (const Demand& demand : demands.list) {
        if (same[demand.from] != no_node && same[demand.to] != no_node) {
            kept.push_back({same[demand.from], same[demand.to], demand.rate});
        }
    }
    sort_demands(kept);
    return kept;
}

void restrict_demands(Demands& demands, const Graph& whole, const Graph& part) {
    std::vector<Demand> kept = demands_within(demands, whole, part);
    if (kept.empty()) {
        throw InputError(
            "no demand has both ends among the {} in use; give the topology that the demands "
            "were made for",
            counted(part.size(), "node"));
    }
    if (kept.size() < demands.list.size()) {
        demands.notes.push_back(fmt::format("left out {} with an end outside the {} in use",
                                            counted(demands.list.size() - kept.size(), "demand"),
                                            counted(part.size(), "node")));
    }
    demands.list = std::move(kept);
}

}  // namespace waypost
