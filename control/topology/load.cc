#include "control/topology/load.h"

#include <unistd.h>

#include <algorithm>
#include <array>

#include "control/core/decode.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/core/unpack.h"
#include "control/topology/components.h"
#include "control/topology/detect.h"
#include "control/topology/dialect.h"
#include "control/topology/generators.h"
#include "control/topology/readers.h"

namespace waypost {
namespace {

struct Format {
    std::string_view name;
    void (*read)(std::string_view text, GraphBuilder& builder);
};

constexpr std::array formats = {
    Format{"edges", read_edge_list}, Format{"graphml", read_graphml},
    Format{"gml", read_gml},         Format{"json", read_node_link},
    Format{"dot", read_dot},         Format{"containerlab", read_containerlab},
};

// Text copied from a web page has them in place of some spaces, and nobody can see where.
void replace_no_break_spaces(std::string& text) {
    std::size_t kept = 0;
    for (std::size_t index = 0; index < text.size(); ++index) {
        const bool no_break = text[index] == '\xC2' && text[index + 1] == '\xA0';
        text[kept++] = no_break ? ' ' : text[index];
        index += no_break ? 1 : 0;
    }
    text.resize(kept);
}

std::vector<std::string> topology_formats() {
    std::vector<std::string> names;
    for (const Format& format : formats) {
        names.emplace_back(format.name);
    }
    return names;
}

}  // namespace

std::vector<TextOption> text_options() {
    return {
        {"cost", &ReadOptions::cost,
         "The attribute or column that holds link costs, or geo for km"},
        {"format", &ReadOptions::format, "The file's format, if not evident", topology_formats()},
        {"encoding", &ReadOptions::encoding, "The file's encoding, such as Shift_JIS"},
        {"delimiter", &ReadOptions::delimiter, "What separates the fields of an edge list",
         delimiter_names()},
        {"header", &ReadOptions::header, "Whether an edge list has a header", {"yes", "no"}},
        {"columns", &ReadOptions::columns, "The columns of a link's two ends, such as 2,3"},
        {"decimal", &ReadOptions::decimal, "The decimal mark of an edge list", {"point", "comma"}},
    };
}

bool names_a_file(const std::string& topo) {
    const std::size_t colon = topo.find(':');
    return colon == std::string::npos || topo.find_first_of("/.") < colon ||
           access(topo.c_str(), F_OK) == 0;
}

Topology parse_topology(std::string bytes, const std::string& source, const ReadOptions& options) {
    Decoded decoded = decode(unpack(std::move(bytes), source), source, options.encoding);
    replace_no_break_spaces(decoded.text);
    GraphBuilder builder(source, options);
    if (!decoded.note.empty()) {
        builder.note(decoded.note);
    }
    const std::string name = options.format.empty() ? detect_format(decoded.text) : options.format;
    const auto format = std::ranges::find(formats, name, &Format::name);
    if (format == formats.end()) {
        builder.fail(fmt::format("unknown format '{}'; the formats are {}", name,
                                 joined(topology_formats())));
    }
    format->read(decoded.text, builder);
    Topology topology = std::move(builder).finish();
    topology.format = name;
    return topology;
}

Topology load_topology(const std::string& topo, const ReadOptions& options) {
    if (names_a_file(topo)) {
        return parse_topology(read_file(topo), file_title(topo), options);
    }
    if (!options.cost.empty()) {
        throw InputError("{} has no attributes or positions; leave out --cost", topo);
    }
    return {generate(topo, options.seed), "generator"};
}

void keep_largest_component(Topology& topology) {
    const std::vector<std::vector<Node>> parts = components(topology.graph);
    if (parts.size() < 2) {
        return;
    }
    const std::vector<Node>& largest = parts.front();
    topology.notes.push_back(
        fmt::format("the topology has {} components; using the largest, with {} of {} nodes",
                    parts.size(), largest.size(), topology.graph.size()));
    topology.graph = subgraph(topology.graph, largest);
}

}  // namespace waypost
