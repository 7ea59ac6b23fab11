#include "control/topology/load.h"

#include <unistd.h>

#include <algorithm>

#include "control/core/decode.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/topology/components.h"
#include "control/topology/formats/dialect.h"
#include "control/topology/formats/format.h"
#include "control/topology/generators.h"

namespace waypost {
namespace {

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

bool is_topology(const std::string& bytes, const ReadOptions& options) {
    try {
        ReadOptions plain = options;
        plain.cost.clear();
        const Topology topology = parse_topology(bytes, "", plain);
        return topology.graph.link_count() > 0;
    } catch (const InputError&) {
        return false;
    }
}

}  // namespace

std::vector<TextOption> text_options() {
    return {
        {"cost", &ReadOptions::cost,
         "The attribute or column that holds link costs, or geo for km"},
        {"format", &ReadOptions::format, "The file's format, if not evident", format_names()},
        {"member", &ReadOptions::member, "The file to take from an archive"},
        {"encoding", &ReadOptions::encoding, "The file's encoding, such as Shift_JIS"},
        {"delimiter", &ReadOptions::delimiter, "What separates the fields of an edge list",
         delimiter_names()},
        {"header", &ReadOptions::header, "Whether an edge list has a header", {"yes", "no"}},
        {"columns", &ReadOptions::columns, "The columns of a link's two ends, such as 2,3"},
        {"decimal", &ReadOptions::decimal, "The decimal mark of a table", {"point", "comma"}},
    };
}

bool names_a_file(const std::string& topo) {
    const std::size_t colon = topo.find(':');
    return colon == std::string::npos || topo.find_first_of("/.") < colon ||
           access(topo.c_str(), F_OK) == 0;
}

Unpacked unpack_topology(std::string bytes, const std::string& source, const ReadOptions& options) {
    ReadOptions inner = options;
    inner.member.clear();
    return unpack_member(
        std::move(bytes), source,
        {.member = options.member,
         .suits = [&](const std::string& each) { return is_topology(each, inner); },
         .option = "--member"});
}

Topology parse_topology(Unpacked file, const ReadOptions& options) {
    // BRITE's C++ version ends its line on the model with a zero byte, which no other text has.
    if (file.bytes.starts_with("Topology: (")) {
        std::erase(file.bytes, '\0');
    }
    Decoded decoded = decode(std::move(file.bytes), file.source, options.encoding);
    replace_no_break_spaces(decoded.text);
    GraphBuilder builder(file.source, options);
    for (const std::string& note : {file.note, decoded.note}) {
        if (!note.empty()) {
            builder.note(note);
        }
    }
    const auto named = std::ranges::find(all_formats(), options.format, &Format::name);
    if (!options.format.empty() && named == all_formats().end()) {
        builder.fail(fmt::format("unknown format '{}'; the formats are {}", options.format,
                                 joined(format_names())));
    }
    const Format& found = options.format.empty() ? detect_format(decoded.text) : *named;
    // Only a list has columns for the ends.
    const bool is_list =
        options.format.empty() && found.name == "matrix" && !options.columns.empty();
    const Format& format = is_list ? all_formats().back() : found;
    format.read(decoded.text, builder);
    Topology topology = std::move(builder).finish();
    topology.format = format.name;
    return topology;
}

Topology parse_topology(std::string bytes, const std::string& source, const ReadOptions& options) {
    return parse_topology(unpack_topology(std::move(bytes), source, options), options);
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
