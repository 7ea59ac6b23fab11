// `protocol`: runs a distributed algorithm, and prints its message count beside the paper's bound.
#include <array>
#include <nlohmann/json.hpp>

#include "control/cli/commands.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/lab/probe/transport.h"
#include "control/plan/describe.h"
#include "control/plan/plan_file.h"
#include "control/protocols/election.h"
#include "control/protocols/labeling.h"
#include "control/protocols/simulator.h"
#include "control/topology/components.h"
#include "control/topology/lookup.h"

namespace waypost::cli {
namespace {

using Json = nlohmann::ordered_json;

struct ProtocolOptions {
    PlanSource source;
    std::vector<std::string> initiators;
    std::string output;
    std::string lab;
    bool json = false;
};

// What a protocol found, for programs and for people.
struct ProtocolReport {
    Json facts;
    std::string sentence;
    std::optional<TextTable> table;
};

std::vector<Node> choose_initiators(const Graph& graph, const ProtocolOptions& options) {
    std::vector<Node> nodes;
    for (const std::string& name : options.initiators) {
        nodes.push_back(find_node(graph, name));
    }
    if (nodes.empty()) {
        Random random(options.source.seed());
        nodes = all_nodes(graph);
        random.shuffle(nodes);
        nodes.resize(1 + random.below(nodes.size()));
    }
    return nodes;
}

ProtocolReport report_of(const Plan& plan, const Election& election) {
    return {{{"messages", election.messages},
             {"bound", election.bound},
             {"bound_formula", election.bound_formula},
             {"leader", plan.graph.id(election.leader)}},
            fmt::format("the leader is {}, with the highest address, {}",
                        describe_node(plan.graph, election.leader),
                        address_text(plan, election.leader))};
}

ProtocolReport elect(const Plan& plan, const ProtocolOptions& options, Transport& transport) {
    return report_of(plan, elect_leader(plan, choose_initiators(plan.graph, options), transport));
}

ProtocolReport count(const Plan& plan, const ProtocolOptions& options, Transport& transport) {
    const Election election = count_nodes(plan, choose_initiators(plan.graph, options), transport);
    ProtocolReport report = report_of(plan, election);
    report.facts["count"] = election.count;
    report.sentence =
        "every node has learned that the network has " + counted(election.count, "node");
    return report;
}

ProtocolReport tree(const Plan& plan, const ProtocolOptions& options, Transport& transport) {
    const Graph& graph = plan.graph;
    const Election election = elect_leader(plan, choose_initiators(graph, options), transport);
    ProtocolReport report = report_of(plan, election);
    report.sentence = "the root is " + describe_node(graph, election.leader);
    report.facts["tree"] = Json::array();
    report.table = TextTable({"node", "father"});
    for (const Node node : graph.nodes()) {
        const Node father = election.fathers[node];
        if (father != no_node) {
            report.facts["tree"].push_back(
                {{"node", graph.id(node)}, {"father", graph.id(father)}});
            report.table->add({describe_node(graph, node), describe_node(graph, father)});
        }
    }
    return report;
}

ProtocolReport label_themselves(const Plan& plan, const ProtocolOptions& options,
                                Transport& transport) {
    const Graph& graph = plan.graph;
    if (options.initiators.size() > 1) {
        throw InputError("the labeling starts at one node; give --initiator once");
    }
    if (!options.output.empty()) {
        require_plan_destination(options.output, options.source.argument());
    }
    const Node root =
        options.initiators.empty() ? Node(0) : find_node(graph, options.initiators[0]);
    const DistributedLabeling labeling = label_by_messages(graph, root, transport);
    ProtocolReport report = {
        {{"messages", labeling.messages},
         {"bound", labeling.bound},
         {"bound_formula", "O(E), here 2E + N - 1"},
         {"root", graph.id(root)},
         {"count", graph.size()}},
        fmt::format("labeled {} depth first from {}", counted(graph.size(), "node"),
                    describe_node(graph, root))};
    if (options.output.empty()) {
        report.table = TextTable({"node", "address", "table (label>port)"});
        for (const Node node : graph.nodes()) {
            report.table->add({describe_node(graph, node), address_text(labeling.plan, node),
                               table_summary(labeling.plan.nodes[node])});
        }
    } else {
        save_plan(labeling.plan, options.output);
        report.sentence += ", and saved " + options.output;
    }
    return report;
}

struct Protocol {
    const char* name;
    const char* summary;
    ProtocolReport (*run)(const Plan&, const ProtocolOptions&, Transport&);
};

constexpr std::array protocols = {
    Protocol{"elect", "Elect the node with the highest address", elect},
    Protocol{"count", "Let every node learn how many nodes there are", count},
    Protocol{"tree", "Build a spanning tree and find its root", tree},
    Protocol{"label", "Let the nodes label themselves depth first", label_themselves},
};

void print_report(const ProtocolReport& report, const ProtocolOptions& options) {
    if (options.json) {
        print_json(report.facts);
        return;
    }
    if (report.table) {
        report.table->print();
    }
    print_line(report.sentence);
    print_line(fmt::format(
        "{}; the paper's bound is {} = {}", counted(report.facts["messages"], "message"),
        report.facts["bound_formula"].get<std::string>(), report.facts["bound"].dump()));
}

std::unique_ptr<Transport> choose_transport(const Graph& graph, const ProtocolOptions& options) {
#if WAYPOST_WITH_XDP
    if (!options.lab.empty()) {
        return lab::lab_transport(options.lab, graph);
    }
#endif
    return std::make_unique<Simulator>(graph, options.source.seed());
}

int run(const Protocol& protocol, const ProtocolOptions& options) {
    const Plan plan = protocol.run == label_themselves
                          ? Plan{.graph = options.source.load_topology()}
                          : options.source.load();
    print_report(protocol.run(plan, options, *choose_transport(plan.graph, options)), options);
    return 0;
}

}  // namespace

void add_protocol_commands(Command& program) {
    Command group = program.add("protocol", "Run a distributed algorithm and count its messages",
                                "waypost protocol elect ring:8");
    for (const Protocol& protocol : protocols) {
        const auto options = std::make_shared<ProtocolOptions>();
        Command command =
            group.add(protocol.name, protocol.summary,
                      fmt::format("waypost protocol {} torus:4x4{}", protocol.name,
                                  protocol.run == label_themselves ? "" : " --scheme dfs"));
        options->source.declare(command);
        if (protocol.run == label_themselves) {
            command.option("--initiator", options->initiators, "The root (default: the first node)")
                .option("-o,--output", options->output, "Where to save the plan that results")
                .shown_as("FILE");
        } else {
            command.option(
                "--initiator", options->initiators,
                "A node that wakes by itself; may be repeated (default: some, by --seed)");
        }
#if WAYPOST_WITH_XDP
        command
            .option("--lab,--name", options->lab,
                    "Send the messages over the links of this running lab")
            .shown_as("LAB");
#endif
        command.flag("--json", options->json, "Print JSON").action([&protocol, options] {
            return run(protocol, *options);
        });
    }
}

}  // namespace waypost::cli
