// `lab up`.
#include <nlohmann/json.hpp>

#include "control/cli/lab_command.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/lab/lifecycle.h"
#include "control/topology/lookup.h"

namespace waypost::cli {
namespace {

// Each namespace takes a millisecond or two, a descriptor and half a MiB.
constexpr std::size_t most_hosts_by_default = 2048;

struct UpArguments : LabArguments {
    PlanSource source;
    lab::Options options{.dataplane = "", .workers = UINT32_MAX};
    std::string hosts;
    std::vector<std::string> subnets;
};

std::vector<std::string> flags_for_memory(const UpArguments& arguments) {
    const lab::Options& options = arguments.options;
    std::vector<std::string> given;
    for (const auto& [flag, is_given] :
         {std::pair("--hosts", !arguments.hosts.empty()),
          {"--workers", options.workers != UpArguments().options.workers},
          {"--busy-poll", options.busy_poll},
          {"--count-hops", options.count_hops}}) {
        if (is_given) {
            given.emplace_back(flag);
        }
    }
    return given;
}

std::string choose_dataplane(const UpArguments& arguments) {
    const std::string& named = arguments.options.dataplane;
    const std::vector<std::string> flags = flags_for_memory(arguments);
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
    options.all_hosts = hosts == "all" || !options.in_memory() ||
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

int up(const UpArguments& arguments) {
    lab::Options options = arguments.options;
    options.dataplane = choose_dataplane(arguments);
    options.workers = options.workers == UpArguments().options.workers ? 1 : options.workers;
    options.subnets = Subnets::parse(arguments.subnets);
    options.all_hosts = arguments.hosts == "all";
    lab::require_rights(options);
    Plan plan = arguments.source.load();
    choose_hosts(options, arguments.hosts, plan.graph);
    const lab::Lab lab = lab::bring_up(arguments.name, std::move(plan), options);
    arguments.json ? print_json(status_of(lab)) : print_line(summary_of(lab));
    return 0;
}

}  // namespace

void add_lab_up_command(Command& group) {
    auto [command, arguments] = add_lab_command(group, "up", "Make the nodes, links and forwarders",
                                                "up torus:3x3 --dataplane memory", up);
    lab::Options& options = arguments.options;
    arguments.source.declare(command);
    command
        .choice("--dataplane", options.dataplane, {"xdp", "dpdk", "mixed", "memory"},
                "xdp (the default), dpdk or both by turns on veths, or one forwarder with links in "
                "memory")
        .option("--simd", options.simd, "The path of DPDK's search (default: the fastest)")
        .suggest({"avx512", "avx2", "portable"})
        .option("--mtu", options.mtu, "Of the host interfaces")
        .option(
            "--subnet", arguments.subnets,
            "Of the hosts' addresses, for IPv4 or IPv6 (default: 198.18.0.0/15, fd77:6179::/96)")
        .shown_as("CIDR");
    command.group("In memory")
        .option("--hosts", arguments.hosts,
                fmt::format("The nodes that get a namespace (default: all, or none above {} nodes)",
                            most_hosts_by_default))
        .shown_as("all|none|NODE,NODE")
        .option("--workers", options.workers, "Forwarding cores (default: 1)")
        .flag("--busy-poll", options.busy_poll, "Pin the workers, and never sleep")
        .flag("--count-hops", options.count_hops,
              "Make each node an IP hop, which traceroute shows");
}

}  // namespace waypost::cli
