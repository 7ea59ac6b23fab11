// `show`: prints the addresses and tables of a plan.
#include <fmt/core.h>

#include "control/cli/commands.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/text.h"
#include "control/plan/describe.h"
#include "control/plan/detours.h"
#include "control/plan/plan_file.h"
#include "control/plan/structure.h"
#include "control/plan/tables.h"
#include "control/topology/lookup.h"

namespace waypost::cli {
namespace {

struct ShowOptions {
    PlanSource source;
    std::string node;
    bool json = false;
};

// Of one node, or of all.
void print_detours(const Plan& plan, std::optional<Node> only) {
    const Graph& graph = plan.graph;
    const NodeMap<std::vector<bool>> bridges = find_bridges(graph);
    TextTable table({"node", "port", "to", "detour (* where a frame may leave it)"});
    for (const Node node : graph.nodes()) {
        for (std::size_t place = 0; only.value_or(node) == node && place < graph.degree(node);
             ++place) {
            constexpr std::size_t shown_at_each_end = 12;
            const std::vector<DetourStop> stops = stops_of(graph, node, plan.detours[node][place]);
            std::string text = !stops.empty()         ? graph.name(node)
                               : bridges[node][place] ? "none: a bridge"
                                                      : "none: it does not fit a header";
            for (std::size_t index = 0; index < stops.size(); ++index) {
                const DetourStop& stop = stops[index];
                if (index < shown_at_each_end || index + shown_at_each_end >= stops.size()) {
                    text += " -> " + graph.name(stop.node) +
                            (stop.turn != nullptr && stop.turn->may_leave ? "*" : "");
                } else if (index == shown_at_each_end) {
                    text += " -> ...";
                }
            }
            table.add({graph.name(node), std::to_string(place + 1),
                       graph.name(graph.links(node)[place].to), text});
        }
    }
    print_line();
    table.print();
}

void print_overview(const Plan& plan) {
    print_line(fmt::format("scheme {}, kind {}, {}, {}", plan.scheme, kind_name(plan.kind),
                           counted(plan.graph.size(), "node"),
                           counted(plan.graph.link_count(), "link")));
    TextTable table({"id", "name", "address", "entries", "table (label>port)"});
    for (const Node node : plan.graph.nodes()) {
        table.add({plan.graph.id(node), plan.graph.identity(node).name, address_text(plan, node),
                   std::to_string(entry_count(plan.nodes[node])), table_summary(plan.nodes[node])});
    }
    table.print();
}

void print_node(const Plan& plan, Node node) {
    print_line(fmt::format("{} has the address {} under {}", describe_node(plan.graph, node),
                           address_text(plan, node), plan.scheme));
    if (!plan.nodes[node].former_bits.empty()) {
        print_line("It also answers to " + joined(plan.nodes[node].former_bits));
    }
    TextTable entries({uses_bits(plan.kind) ? "prefix" : "keys", "action"});
    for (const EntryText& entry : table_text(plan, node)) {
        entries.add({entry.match, entry.action});
    }
    TextTable ports({"port", "neighbor", "address", "cost"});
    std::size_t port = 0;
    for (const Link& link : plan.graph.links(node)) {
        ports.add({std::to_string(++port), describe_node(plan.graph, link.to),
                   address_text(plan, link.to), fmt::format("{}", link.cost)});
    }
    for (const TextTable* table : {&entries, &ports}) {
        print_line();
        table->print();
    }
}

int show(const ShowOptions& options) {
    const Plan plan = options.source.load();
    std::optional<Node> node;
    if (!options.node.empty()) {
        node = find_node(plan.graph, options.node);
    }
    if (options.json) {
        print_raw(plan_to_json(plan, node));
    } else if (node) {
        print_node(plan, *node);
    } else {
        print_overview(plan);
    }
    if (plan.is_protected() && !options.json) {
        print_detours(plan, node);
    }
    return 0;
}

}  // namespace

void add_show_commands(Command& program) {
    const auto options = std::make_shared<ShowOptions>();
    Command command = program.add("show", "Print the addresses and tables of a plan",
                                  "waypost show examples/abilene.graphml Denver --scheme dfs");
    options->source.declare(command);
    command.option("NODE", options->node, "Only this node, in full")
        .flag("--json", options->json, "Print the plan as JSON")
        .action([options] { return show(*options); });
}

}  // namespace waypost::cli
