// Any bytes are either refused as bad input, or give a sound graph that survives being written.
#include <cstdint>
#include <cstdlib>

#include "control/core/error.h"
#include "control/topology/formats/format.h"
#include "control/topology/limits.h"
#include "control/topology/load.h"
#include "control/topology/writers.h"

namespace {

using namespace waypost;

void require(bool condition) {
    if (!condition) {
        std::abort();
    }
}

void check_links(const Graph& graph) {
    for (const Node node : graph.nodes()) {
        for (const Link& link : graph.links(node)) {
            require(link.to != node && is_valid_cost(link.cost));
            require(graph.link(link.to, link.back).to == node);
            require(graph.port_to(link.to, node) == link.back);
        }
    }
    for (const LinkAttribute& attribute : graph.link_attributes().measured) {
        for (const LinkValue& link : attribute.values) {
            require(link.value >= 0 && graph.port_to(link.low, link.high) != no_port);
        }
    }
}

void check_round_trip(const Graph& graph, const char* format) {
    std::string text;
    try {
        text = write_topology(graph, format, true).text;
    } catch (const InputError&) {
        return;
    }
    require(parse_topology(text, "written", {.cost = "cost"}).graph.link_count() ==
            graph.link_count());
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    // The length chooses the options, so that every seed stays a plain file.
    const char* costs[] = {"", "cost", "3", "", "weight", "delay", "geo"};
    const char* formats[] = {"graphml", "json", "edges", "csv", "tsv"};
    Graph graph;
    try {
        // One input in four goes to a reader that might not have recognized it.
        const std::string forced =
            size % 4 == 0 ? all_formats()[size / 4 % all_formats().size()].name : "";
        graph = parse_topology({data, data + size}, "input",
                               {.format = forced, .cost = costs[size % 7]})
                    .graph;
    } catch (const InputError&) {
        return 0;
    }
    check_links(graph);
    if (graph.link_count() > 0) {
        check_round_trip(graph, formats[size % 5]);
    }
    return 0;
}
