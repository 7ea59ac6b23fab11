// `info`: describes a whole topology, and says which schemes apply.
#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "control/cli/commands.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/text.h"
#include "control/schemes/registry.h"
#include "control/topology/components.h"
#include "control/topology/load.h"
#include "control/topology/lookup.h"

namespace waypost::cli {
namespace {

struct InfoOptions {
    TopologySource source;
    bool json = false;
};

nlohmann::ordered_json describe(Topology topology) {
    const Graph& graph = topology.graph;
    const std::vector<std::vector<Node>> parts = components(graph);
    const Node hub = nodes_by_degree(graph).front();
    nlohmann::ordered_json facts = {
        {"format", topology.format},
        {"nodes", graph.size()},
        {"links", graph.link_count()},
        {"components", parts.size()},
        {"largest_component", parts.front().size()},
        {"mean_degree", 2.0 * graph.link_count() / graph.size()},
        {"max_degree", graph.degree(hub)},
        {"hub", describe_node(graph, hub)},
        {"schemes", nlohmann::ordered_json::array()},
        {"not_applicable", nlohmann::ordered_json::object()},
    };
    keep_largest_component(topology);
    for (const Scheme& scheme : all_schemes()) {
        const std::string obstacle = scheme.obstacle(graph);
        if (obstacle.empty()) {
            facts["schemes"].push_back(scheme.name);
        } else {
            facts["not_applicable"][scheme.name] = obstacle;
        }
    }
    return facts;
}

void print_facts(const nlohmann::ordered_json& facts) {
    TextTable table({"", ""});
    table.add({"format", facts["format"]});
    table.add({"nodes", facts["nodes"].dump()});
    table.add({"links", facts["links"].dump()});
    table.add({"components", facts["components"].dump()});
    if (facts["components"] > 1) {
        table.add(
            {"largest", counted(facts["largest_component"], "node") + ", which schemes label"});
    }
    table.add(
        {"degree", fmt::format("mean {:.2f}, greatest {} at {}", facts["mean_degree"].get<double>(),
                               facts["max_degree"].dump(), facts["hub"].get<std::string>())});
    table.add({"schemes", joined(facts["schemes"].get<std::vector<std::string>>())});
    for (const auto& [name, obstacle] : facts["not_applicable"].items()) {
        table.add({"not " + name, obstacle});
    }
    table.print();
}

}  // namespace

void add_info_commands(Command& program) {
    const auto options = std::make_shared<InfoOptions>();
    Command command = program.add("info", "Describe a topology, and say which schemes apply",
                                  "waypost info examples/abilene.graphml");
    options->source.declare(command);
    command.flag("--json", options->json, "Print JSON").action([options] {
        const nlohmann::ordered_json facts = describe(options->source.load_whole());
        if (options->json) {
            print_json(facts);
        } else {
            print_facts(facts);
        }
        return 0;
    });
}

}  // namespace waypost::cli
