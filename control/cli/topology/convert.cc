// `convert`: writes a topology in another format.
#include <filesystem>
#include <nlohmann/json.hpp>

#include "control/cli/commands.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/topology/writers.h"

namespace waypost::cli {
namespace {

struct ConvertRequest {
    TopologySource source;
    std::string output;
    std::string format;
    bool json = false;
};

bool has_costs(const Graph& graph) {
    for (const Node node : graph.nodes()) {
        for (const Link& link : graph.links(node)) {
            if (link.cost != 1) {
                return true;
            }
        }
    }
    return false;
}

int convert(const ConvertRequest& request) {
    const std::string format =
        request.format.empty() ? format_of_extension(request.output) : request.format;
    if (format.empty()) {
        throw InputError(
            "the name '{}' does not say which format to write; add --to with one of {}",
            request.output, joined(output_formats()));
    }
    std::error_code missing;
    if (std::filesystem::equivalent(request.output, request.source.argument(), missing)) {
        throw InputError("{} holds more than a conversion keeps; give -o another name",
                         request.output);
    }
    const Graph graph = request.source.load_whole().graph;
    const bool costs = !request.source.options().cost.empty() || has_costs(graph);
    const Written written = write_topology(graph, format, costs);
    for (const std::string& text : written.notes) {
        note(text);
    }
    if (request.output == "-") {
        print_raw(written.text);
        return 0;
    }
    write_atomically(request.output, written.text);
    if (request.json) {
        print_json({{"file", request.output},
                    {"format", format},
                    {"nodes", graph.size()},
                    {"links", graph.link_count()}});
    } else {
        print_line(fmt::format("saved {}: {} and {} as {}{}", request.output,
                               counted(graph.size(), "node"), counted(graph.link_count(), "link"),
                               format, costs ? "; read its costs with --cost cost" : ""));
    }
    return 0;
}

}  // namespace

void add_convert_commands(Command& program) {
    const auto request = std::make_shared<ConvertRequest>();
    Command command =
        program.add("convert", "Write a topology as GraphML, JSON, DOT or an edge list",
                    "waypost convert fattree:4 -o fattree.dot");
    request->source.declare(command);
    command.required("-o,--output", request->output, "The file to write, or - for standard output")
        .shown_as("FILE")
        .choice("--to", request->format, output_formats(), "The format (default: by the extension)")
        .flag("--json", request->json, "Print JSON")
        .action([request] { return convert(*request); });
}

}  // namespace waypost::cli
