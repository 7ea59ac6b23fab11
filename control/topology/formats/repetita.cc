// REPETITA: counted blocks of nodes and of arcs, which name their ends by place in the first block.
#include <algorithm>
#include <unordered_set>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/lines.h"

namespace waypost {
namespace {

bool starts_block(const Lines& line, std::string_view name) {
    return line.size() == 2 && line.is(0, name) && line.whole(1);
}

bool is_repetita(std::string_view text) {
    Lines line(text);
    return line.next() && (starts_block(line, "nodes") || starts_block(line, "demands")) &&
           line.next() && line.is(0, "label");
}

// Stops at the line that starts the edges.
std::vector<Identity> read_nodes(Fields& line) {
    std::vector<Identity> nodes;
    while (line.advance() && !starts_block(line, "edges")) {
        if (nodes.empty() && line.is(0, "label") && !parse_real(line[1])) {
            continue;
        }
        line.require(line.size() >= 3, "a node, `label x y`, or `EDGES m`");
        const std::size_t x = line.size() - 2;
        const std::string_view label = line.text().substr(0, line[x].data() - line.text().data());
        nodes.push_back({std::string(trimmed(label)), "", line.position(x, x + 1)});
    }
    line.require(line.size() > 0, "`EDGES m`");
    return nodes;
}

// Maps that were converted from Rocketfuel have no positions, and labels such as "Paris,+France12".
// They kept its delays, which are a few milliseconds, where all others have microseconds.
bool has_milliseconds(const std::vector<Identity>& nodes, Lines line) {
    if (std::ranges::any_of(nodes,
                            [](const Identity& node) { return node.position.has_value(); }) ||
        std::ranges::none_of(
            nodes, [](const Identity& node) { return node.id.find(',') != std::string::npos; })) {
        return false;
    }
    while (line.next()) {
        if (parse_real(line[5]) >= 1000) {
            return false;
        }
    }
    return true;
}

void declare_nodes(const std::vector<Identity>& nodes, GraphBuilder& builder) {
    std::unordered_set<std::string_view> labels;
    for (std::size_t place = 0; place < nodes.size(); ++place) {
        Identity node = nodes[place];
        if (!labels.insert(nodes[place].id).second) {
            node.name = node.id;
            node.id += fmt::format("#{}", place);
        }
        builder.declare(std::move(node));
    }
}

void read_repetita(std::string_view text, GraphBuilder& builder) {
    Fields line(text, builder);
    line.advance_to("`NODES n`");
    if (starts_block(line, "demands")) {
        builder.refuse_demands("REPETITA");
    }
    line.require(starts_block(line, "nodes"), "`NODES n`");
    builder.expect_nodes(line.node_count(1));
    std::vector<Identity> nodes = read_nodes(line);
    builder.expect_links(line.link_count(1), "arc");
    if (std::ranges::all_of(nodes,
                            [](const Identity& node) { return node.position == Position(); })) {
        std::ranges::for_each(nodes, [](Identity& node) { node.position.reset(); });
    }
    declare_nodes(nodes, builder);
    const bool milliseconds = has_milliseconds(nodes, line);
    if (milliseconds) {
        builder.note("this looks like a map from Rocketfuel, so its delays are read as ms, not us");
    }
    // Demands that follow in the same file are no links.
    while (line.advance() && !starts_block(line, "demands")) {
        if (line.is(0, "label") && !line.whole(1)) {
            continue;
        }
        line.require(line.size() == 6, "an arc: `label src dest weight bw delay`");
        builder.fixed_attribute("weight", line[3]);
        builder.fixed_attribute("capacity", line[4], "kbit/s");
        builder.fixed_attribute("delay", line[5], milliseconds ? "ms" : "us");
        const Node from = line.numbered(1, 0, nodes.size());
        builder.link(from, line.numbered(2, 0, nodes.size()));
    }
}

}  // namespace

Format repetita_format() {
    return {"repetita", "REPETITA's `.graph` files", "`weight`, `delay`, `capacity`", is_repetita,
            read_repetita};
}

}  // namespace waypost
