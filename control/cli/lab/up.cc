// `lab up`.
#include "control/cli/lab/up.h"

#include <nlohmann/json.hpp>

#include "control/cli/lab/lab_file.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/error.h"
#include "control/core/shell_word.h"
#include "control/core/text.h"
#include "control/experiment/programs.h"
#include "control/experiment/run.h"
#include "control/lab/guests/attached.h"
#include "control/lab/health.h"
#include "control/lab/impairments.h"
#include "control/lab/lifecycle.h"
#include "control/lab/plans.h"
#include "control/lab/source.h"
#include "control/system/process.h"
#include "control/topology/link_values.h"
#include "control/topology/lookup.h"

namespace waypost::cli {
namespace {

// Each namespace takes a millisecond or two, a descriptor and half a MiB.
constexpr std::size_t most_hosts_by_default = 2048;

std::vector<std::string> flags_for_memory(const UpArguments& arguments) {
    const lab::Options& options = arguments.options;
    std::vector<std::string> given = arguments.links.flags_for_memory();
    for (const auto& [flag, is_given] : {std::pair("--hosts", !arguments.hosts.empty()),
                                         {"--workers", !arguments.workers.empty()},
                                         {"--edge", !arguments.edges.empty()},
                                         {"--machines", !arguments.machines.empty()},
                                         {"--busy-poll", options.busy_poll},
                                         {"--count-hops", options.count_hops}}) {
        if (is_given) {
            given.emplace_back(flag);
        }
    }
    return given;
}

std::string choose_dataplane(const UpArguments& arguments, std::vector<std::string> flags) {
    const std::string& named = arguments.dataplane;
    flags = flags_for_memory(arguments).empty() ? flags : flags_for_memory(arguments);
    if (flags.empty() && named.empty() && !acts_as_root()) {
        note("labs on veths need root, so this one gets --dataplane memory");
        return "memory";
    }
    if (flags.empty() || named == "memory") {
        return named.empty() ? "xdp" : named;
    }
    if (!named.empty()) {
        throw InputError("only a lab in memory has {}; give --dataplane memory in place of {}",
                         joined(flags, " and "), named);
    }
    note(fmt::format("only a lab in memory has {}, so this one gets --dataplane memory",
                     joined(flags, " and ")));
    return "memory";
}

void choose_hosts(lab::Options& options, const std::string& hosts, const Graph& graph) {
    options.all_hosts = hosts == "all" || options.planes != std::vector{Plane::memory} ||
                        (hosts.empty() && graph.size() <= most_hosts_by_default);
    if (options.all_hosts || hosts == "none") {
        return;
    }
    if (hosts.empty()) {
        note(fmt::format(
            "in a lab of more than {} nodes none gets a namespace, unless --hosts names it",
            most_hosts_by_default));
    }
    for (const Node node : find_nodes(graph, hosts)) {
        options.hosts.push_back(graph.id(node));
    }
}

void choose_edges(lab::Options& options, const std::vector<std::string>& edges,
                  const Graph& graph) {
    for (const std::string& edge : edges) {
        // A device's arguments have such signs too.
        const std::size_t sign = edge.find('=');
        if (sign == std::string::npos) {
            throw InputError("--edge takes NODE=DEVICE, such as Seattle=eth1; not '{}'", edge);
        }
        const std::string id = graph.id(find_node(graph, edge.substr(0, sign)));
        const Device device = find_device(
            edge.substr(sign + 1), {.plane = Plane::memory, .as_edge = true, .mtu = options.mtu});
        if (std::ranges::any_of(
                options.edges,
                [&](const auto& other) { return other.second.device == device.device; }) ||
            !options.edges.emplace(id, device).second) {
            throw InputError("--edge {} repeats a node or a device; give each only once", edge);
        }
    }
    if (options.edges.size() > max_forwarder_ports) {
        throw InputError("a lab has at most {} edges, the ports of a DPDK process; give fewer",
                         max_forwarder_ports);
    }
}

void choose_attached(lab::Options& options, const std::vector<std::string>& pairs,
                     const Graph& graph) {
    for (const std::string& pair : pairs) {
        const std::size_t sign = pair.rfind('=');
        if (sign == std::string::npos) {
            throw InputError(
                "--attach takes NODE=NETNS or NODE=PID, such as Seattle=4242; not '{}'", pair);
        }
        const std::string id = graph.id(find_node(graph, pair.substr(0, sign)));
        if (!options.attached.emplace(id, lab::find_attachment(pair.substr(sign + 1))).second) {
            throw InputError("--attach {} repeats a node, which has one host; give it only once",
                             pair);
        }
    }
}

void note_unused_values(const lab::Options& options, const Graph& graph) {
    for (const auto& [measure, word, rule] :
         {std::tuple(Measure::delay, "delay", options.timing.delay),
          std::tuple(Measure::rate, "rate", options.timing.rate)}) {
        if (const std::vector<std::string> names = attributes_of(graph, measure);
            rule.empty() && !names.empty()) {
            note(fmt::format(
                "the topology has {0}s, which this lab does not use; `{1}--{0} {2}` does", word,
                options.planes[0] == Plane::memory ? "" : "--dataplane memory ",
                for_a_shell(names[0])));
        }
    }
}

int report_up(lab::Lab& lab, const UpArguments& arguments, const Warnings& warnings) {
    lab::record_source(lab, arguments.source.argument());
    std::ranges::for_each(warnings, note);
    arguments.json ? print_json(status_of(lab, {})) : print_line(summary_of(lab));
    return 0;
}

int up_from_file(UpArguments arguments) {
    const std::string path = arguments.source.argument();
    const experiment::Experiment wanted =
        read_experiment(open_lab_file(path), Purpose::lab, arguments);
    Warnings warnings;
    lab::Lab lab = experiment::bring_up(wanted, arguments.name, warnings);
    try {
        experiment::start_programs(lab, wanted.programs, lab.folder().path());
    } catch (...) {
        lab.folder().unlock();
        lab::take_down(arguments.name);
        throw;
    }
    if (!wanted.programs.empty()) {
        warnings.push_back(fmt::format("started {}, with the output in {}",
                                       counted(wanted.programs.size(), "program"),
                                       lab.folder().file("start-*.log")));
    }
    if (!wanted.flows.empty() || !wanted.events.empty()) {
        warnings.push_back(
            fmt::format("the file's flows and events are for `waypost run {} --out results`",
                        for_a_shell(path)));
    }
    return report_up(lab, arguments, warnings);
}

int up(const UpArguments& arguments) {
    if (names_a_lab_file(arguments.source.argument())) {
        return up_from_file(arguments);
    }
    lab::Options options = arguments.first_options();
    Plan plan = arguments.source.load();
    arguments.add_options_of_nodes(options, plan.graph);
    Warnings warnings;
    lab::Lab lab = lab::bring_up(arguments.name, std::move(plan), options, warnings);
    return report_up(lab, arguments, warnings);
}

}  // namespace

lab::Options UpArguments::first_options(std::vector<std::string> more) const {
    lab::Options chosen = options;
    chosen.set_dataplane(choose_dataplane(*this, std::move(more)));
    chosen.relabel = lab::relabel_program(relabel.command, relabel.time_limit);
    chosen.workers = workers.empty() ? 1
                                     : std::clamp<std::int64_t>(parse_integer(workers).value_or(0),
                                                                0, UINT32_MAX);
    chosen.timing = links.as_rule(chosen.mtu);
    chosen.subnets = Subnets::parse(subnets);
    if (!machines.empty()) {
        // Ansible also takes names with commas between them.
        if (!std::filesystem::exists(machines) && machines.find(',') == std::string::npos) {
            throw InputError("there is no file {}; give --machines an Ansible inventory", machines);
        }
        chosen.testbed = {std::filesystem::exists(machines)
                              ? std::filesystem::absolute(machines).string()
                              : machines,
                          std::filesystem::current_path()};
    }
    lab::require_rights(chosen);
    return chosen;
}

void UpArguments::add_options_of_nodes(lab::Options& chosen, const Graph& graph) const {
    choose_hosts(chosen, hosts, graph);
    choose_edges(chosen, edges, graph);
    choose_attached(chosen, attached, graph);
    if (!chosen.outside.empty()) {
        chosen.outside = graph.id(find_node(graph, chosen.outside));
    }
    note_unused_values(chosen, graph);
}

void UpArguments::declare(Command& command) {
    source.declare(command);
    command
        .choice(
            "--dataplane", dataplane, {"xdp", "dpdk", "mixed", "memory"},
            "xdp (root's default), dpdk or both by turns on veths, or one forwarder with links in "
            "memory")
        .option("--simd", options.simd, "The path of DPDK's search (default: the fastest)")
        .suggest({"avx512", "avx2", "neon", "portable"})
        .option("--mtu", options.mtu, "Of the host interfaces")
        .option("--subnet", subnets, subnet_help)
        .shown_as("CIDR")
        .option("--outside", options.outside,
                "The node through which hosts reach this machine's network")
        .shown_as("NODE")
        .option("--private", options.private_folders,
                "A folder of which each node gets its own, such as /run")
        .shown_as("DIR")
        .option("--attach", attached,
                "An existing network namespace, such as a container's, as that node's host")
        .shown_as("NODE=NETNS|PID");
    relabel.declare(command);
    declare_impairments(command, links, false);
    command.group("In memory")
        .option("--hosts", hosts,
                fmt::format("The nodes that get a namespace (default: all, or none above {} nodes)",
                            most_hosts_by_default))
        .shown_as("all|none|NODE,NODE")
        .option("--workers", workers, "Forwarding cores (default: 1)")
        .shown_as("N")
        .option("--edge", edges, "An interface or DPDK device with that node's host behind it")
        .shown_as("NODE=DEVICE")
        .option("--machines", machines,
                "An Ansible inventory, over whose machines the lab is spread")
        .shown_as("INVENTORY")
        .flag("--busy-poll", options.busy_poll, "Pin the workers, and never sleep")
        .flag("--count-hops", options.count_hops,
              "Make each node an IP hop, which traceroute shows");
}

void add_lab_up_command(Command& group) {
    auto [command, arguments] = add_lab_command(
        group, "up", "Make the nodes, links and forwarders, of a plan or of a lab file",
        "up torus:3x3 --dataplane memory", up);
    arguments.declare(command);
}

}  // namespace waypost::cli
