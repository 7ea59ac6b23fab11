// waypost route
#include "control/plan/route.h"

#include <nlohmann/json.hpp>

#include "control/analysis/pairs.h"
#include "control/cli/commands.h"
#include "control/cli/detours.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/lookup.h"

namespace waypost::cli {
namespace {

struct RouteRequest {
    PlanSource source;
    std::string from;
    std::string to;
    std::vector<std::string> down;
    bool all = false;
    std::uint64_t sample = 0;
    std::uint32_t flow = 0;
    bool json = false;
};

std::vector<Cut> links_named(const Graph& graph, const std::vector<std::string>& pairs) {
    std::vector<Cut> links;
    for (const std::string& pair : pairs) {
        const std::vector<Node> ends = find_nodes(graph, pair);
        if (ends.size() != 2) {
            throw InputError("--down takes the two ends of a link, as in --down A,B; not '{}'",
                             excerpt(pair));
        }
        if (graph.port_to(ends[0], ends[1]) == no_port) {
            throw InputError("no link joins {} and {}; `waypost show` lists a node's ports",
                             describe_node(graph, ends[0]), describe_node(graph, ends[1]));
        }
        links.emplace_back(ends[0], ends[1]);
    }
    return links;
}

// Returns whether the message arrived.
bool print_route(const RouteRequest& request, const Plan& plan, std::span<const Cut> down,
                 Node from, Node to) {
    const Graph& graph = plan.graph;
    const Route route = follow(plan, from, to, static_cast<std::uint16_t>(request.flow), down);
    const std::size_t hops = route.path.size() - 1;
    std::vector<std::string> path;
    for (const Node node : route.path) {
        path.push_back(request.json ? graph.id(node) : describe_node(graph, node));
    }
    if (request.json) {
        nlohmann::ordered_json line = {{"from", graph.id(from)}, {"to", graph.id(to)},
                                       {"path", path},           {"hops", hops},
                                       {"cost", route.cost},     {"arrived", route.arrived}};
        if (!down.empty()) {
            line["detours"] = detours_json(path, route.detoured);
        }
        if (!route.arrived) {
            line["failure"] = route.failure;
        }
        print_json(line);
    } else if (route.arrived) {
        print_line(fmt::format("{}  [{}, cost {:g}{}]", joined(path, " -> "), counted(hops, "hop"),
                               route.cost, detours_text(path, route.detoured)));
    } else {
        print_line(fmt::format("{}  [the message for {} {}]", joined(path, " -> "),
                               describe_node(graph, to), route.failure));
    }
    return route.arrived;
}

int print_routes(const RouteRequest& request) {
    const bool one_pair = !request.from.empty();
    if (one_pair + request.all + (request.sample > 0) != 1 || one_pair == request.to.empty()) {
        throw InputError("give either two nodes, or --all, or --sample N with N above 0");
    }
    if (request.flow > UINT16_MAX) {
        throw InputError("--flow takes a number from 0 to {}", UINT16_MAX);
    }
    const Plan plan = request.source.load();
    const std::vector<Cut> down = links_named(plan.graph, request.down);
    std::size_t lost = 0;
    if (one_pair) {
        const Node from = find_node(plan.graph, request.from);
        lost += print_route(request, plan, down, from, find_node(plan.graph, request.to)) ? 0 : 1;
    } else {
        const Pairs pairs(plan.graph, request.sample, request.source.seed());
        for (std::size_t index = 0; index < pairs.destinations().size(); ++index) {
            // Pairs are symmetric, and a listing reads better grouped by source.
            for (const Node to : pairs.sources(index)) {
                lost += print_route(request, plan, down, pairs.destinations()[index], to) ? 0 : 1;
            }
        }
    }
    if (lost > 0) {
        throw Failure(
            "{} did not arrive{}", counted(lost, "message"),
            down.empty() || plan.is_protected() ? "" : "; --protect gives the plan detours");
    }
    return 0;
}

}  // namespace

void add_route_commands(Command& program) {
    const auto request = std::make_shared<RouteRequest>();
    Command command = program.add("route", "Follow the tables from one node to another",
                                  "waypost route torus:4x4 0 10 --scheme dfs");
    request->source.declare(command);
    command.option("FROM", request->from, "The source's id or name")
        .option("TO", request->to, "The destination's id or name")
        .flag("--all", request->all, "Follow the routes of all pairs")
        .option("--sample", request->sample, "Follow the routes of this many random pairs")
        .option("--down", request->down, "Take the link between these two nodes for dead")
        .shown_as("NODE,NODE")
        .option("--flow", request->flow, "The flow hash that chooses among equal-cost ports")
        .flag("--json", request->json, "Print a line of JSON for each pair")
        .action([request] { return print_routes(*request); });
}

}  // namespace waypost::cli
