// The two DIMACS formats: `p sp` with arcs for shortest paths, and `p edge` for coloring.
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/formats/lines.h"

namespace waypost {
namespace {

// The letter need not stand alone, as in "c-----".
bool is_comment(const Lines& line) {
    return line[0].starts_with('c') || line[0].starts_with('C');
}

bool next_statement(Lines& line) {
    while (line.next() && is_comment(line)) {
    }
    return line.size() > 0;
}

// The second word of the problem line, or "".
std::string problem_of(std::string_view text) {
    Lines line(text);
    const bool found = next_statement(line) && line.is(0, "p") && line.whole(2) && line.whole(3);
    return found ? lowercase(line[1]) : "";
}

bool is_gr(std::string_view text) {
    return problem_of(text) == "sp";
}

bool is_edge(std::string_view text) {
    const std::string problem = problem_of(text);
    return problem == "edge" || problem == "edges" || problem == "col";
}

// Files count each link once or twice, whichever way they list it.
void read_dimacs(std::string_view text, GraphBuilder& builder, std::string_view letter) {
    const std::string shape = letter == "a" ? "an arc: `a from to weight`" : "an edge: `e from to`";
    Fields line(text, builder);
    while (line.advance() && is_comment(line)) {
    }
    line.require(line.is(0, "p") && line.size() == 4, "the problem line: `p KIND nodes links`");
    const std::size_t count = line.node_count(2);
    const std::size_t declared = line.link_count(3);
    builder.expect_links(declared, letter == "a" ? "arc" : "edge", true);
    declare_numbered(builder, 1, count);
    std::size_t listed = 0;
    std::size_t unknown = 0;
    std::string first_unknown;
    while (line.advance()) {
        // Lines of `n` and `v` give nodes a weight or a place.
        if (is_comment(line) || line.is(0, "n") || line.is(0, "v")) {
            continue;
        }
        if (listed >= declared && !line.is(0, letter)) {
            if (unknown++ == 0) {
                first_unknown = fmt::format("line {}: '{}'", line.number(), excerpt(line.text()));
            }
            continue;
        }
        ++listed;
        line.require(line.is(0, letter) && (line.size() == 3 || line.size() == 4), shape);
        if (line.size() == 4) {
            builder.fixed_attribute("weight", line[3]);
        }
        const Node from = line.numbered(1, 1, count);
        builder.link(from, line.numbered(2, 1, count));
    }
    if (unknown > 0) {
        builder.note(fmt::format("skipped {} of an unknown type after the declared links, from {}",
                                 counted(unknown, "line"), first_unknown));
    }
}

}  // namespace

Format dimacs_gr_format() {
    return {"dimacs-gr", "DIMACS shortest-path graphs, with `p sp`", "`weight`", is_gr,
            [](std::string_view text, GraphBuilder& builder) { read_dimacs(text, builder, "a"); }};
}

Format dimacs_edge_format() {
    return {"dimacs-edge", "DIMACS coloring graphs, with `p edge`", "`weight`, if given", is_edge,
            [](std::string_view text, GraphBuilder& builder) { read_dimacs(text, builder, "e"); }};
}

}  // namespace waypost
