// `node attach`, `apply`, `stats` and `detach`.
#include "control/node/node.h"

#include <nlohmann/json.hpp>

#include "control/cli/commands.h"
#include "control/cli/lab/lab_command.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/cli/statistics.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/fabric/host.h"
#include "control/topology/link_values.h"

namespace waypost::cli {
namespace {

struct NodeArguments {
    PlanSource source;
    node::Request request;
    std::vector<std::string> ports, macs, locals, peers, gateways, eal, subnets;
    std::string epoch;
    std::string hello;
    std::string dataplane = "xdp";
    std::string encapsulation = "ethernet";
    std::string stage = "both";
    StatisticsView view;
    bool json = false;
};

node::ByPort by_port(const char* flag, const std::vector<std::string>& pairs) {
    node::ByPort values;
    for (const std::string& pair : pairs) {
        const std::size_t sign = pair.find('=');
        const std::int64_t port = parse_integer(pair.substr(0, sign)).value_or(-1);
        if (sign == std::string::npos || port < 0 || port > UINT32_MAX ||
            !values.emplace(port, pair.substr(sign + 1)).second) {
            throw InputError("{} takes PORT=VALUE, once for each port; not '{}'", flag, pair);
        }
    }
    return values;
}

void report(const NodeArguments& arguments, const node::State& state, const std::string& event,
            bool changed, const Warnings& warnings, const std::vector<std::string>& mended = {}) {
    for (const std::string& difference : mended) {
        note("mended: " + difference);
    }
    std::ranges::for_each(warnings, note);
    const std::string dataplane = traits_of(state.plane).name;
    const std::string ipv4 = state.subnets.ipv4_of(state.host);
    if (arguments.json) {
        print_json({{"id", state.id},
                    {"changed", changed},
                    {"dataplane", dataplane},
                    {"generic", state.generic},
                    {"epoch", state.epoch},
                    {"ipv4", ipv4},
                    {"ipv6", state.subnets.ipv6_of(state.host)},
                    {"mtu", state.mtu},
                    {"edge",
                     state.has_edge_device() ? nlohmann::ordered_json(state.edge.device) : nullptr},
                    {"mended", mended}});
    } else {
        print_line(fmt::format("node {} {}: on {}, epoch {}, addresses {} and {}", state.id, event,
                               dataplane, state.epoch, ipv4, state.subnets.ipv6_of(state.host)));
    }
}

std::optional<std::uint32_t> epoch_of(const NodeArguments& arguments) {
    const std::int64_t epoch = parse_integer(arguments.epoch).value_or(-1);
    if (!arguments.epoch.empty() && (epoch < 0 || epoch > UINT8_MAX)) {
        throw InputError("give an --epoch below 256; not '{}'", arguments.epoch);
    }
    return arguments.epoch.empty() ? std::nullopt : std::optional<std::uint32_t>(epoch);
}

int attach(NodeArguments& arguments) {
    node::Request& request = arguments.request;
    request.plane = plane_named(arguments.dataplane);
    request.udp = arguments.encapsulation == "udp";
    request.epoch = epoch_of(arguments);
    if (!arguments.hello.empty()) {
        request.hello_seconds = parse_delay(arguments.hello, "--hello");
    }
    request.subnets = Subnets::parse(arguments.subnets);
    request.devices = by_port("--port", arguments.ports);
    request.macs = by_port("--mac", arguments.macs);
    request.own_ips = by_port("--local", arguments.locals);
    request.peer_ips = by_port("--peer", arguments.peers);
    request.gateways = by_port("--via", arguments.gateways);
    request.forwarder.eal = eal_words(arguments.eal);
    const ForwarderOptions& forwarder = request.forwarder;
    if (traits_of(request.plane).in_kernel &&
        (!forwarder.eal.empty() || forwarder.workers != 1 || forwarder.busy_poll ||
         !forwarder.simd.empty() || request.device_mtu != node::Request().device_mtu)) {
        throw InputError(
            "--workers, --busy-poll, --simd, --mtu and --eal are DPDK's; add --dataplane dpdk");
    }
    Warnings warnings;
    const node::State state = node::attach(arguments.source.load(), request, warnings);
    report(arguments, state, "is attached", true, warnings);
    return 0;
}

int apply(NodeArguments& arguments) {
    const node::Stage stage = arguments.stage == "install"  ? node::Stage::install
                              : arguments.stage == "switch" ? node::Stage::switch_over
                                                            : node::Stage::both;
    Warnings warnings;
    const node::Applied applied =
        node::apply(arguments.source.load(), stage, epoch_of(arguments), warnings);
    report(arguments, applied.state,
           applied.state.has_next   ? "is ready to switch"
           : applied.changed        ? "has switched"
           : applied.mended.empty() ? "is unchanged"
                                    : "is mended",
           applied.changed || !applied.mended.empty(), warnings, applied.mended);
    return 0;
}

int stats(NodeArguments& arguments) {
    return arguments.view.show("", arguments.json,
                               [](auto /*metering*/) { return std::vector{node::statistics()}; });
}

int detach(NodeArguments& arguments) {
    Warnings warnings;
    const bool changed = node::detach(warnings);
    std::ranges::for_each(warnings, note);
    arguments.json ? print_json({{"changed", changed}})
                   : print_line(changed ? "the node is detached" : "no node was attached");
    return 0;
}

void declare_attach(Command command, NodeArguments& arguments) {
    node::Request& request = arguments.request;
    arguments.source.declare(command);
    command.required("NODE", request.node, "The node that this machine is")
        .option("--port", arguments.ports,
                "An interface or none; for DPDK also a PCI address or a virtual device")
        .shown_as("PORT=DEVICE")
        .option("--edge", request.edge, "A device with plain IP behind it, in place of waypost0")
        .shown_as("DEVICE")
        .option("--subnet", arguments.subnets, subnet_help)
        .shown_as("CIDR")
        .choice("--dataplane", arguments.dataplane, {"xdp", "dpdk"}, "What forwards")
        .option("--mac", arguments.macs,
                "Of the next hop, or for port 0 the edge's (default: learned)")
        .shown_as("PORT=MAC")
        .choice("--encap", arguments.encapsulation, {"ethernet", "udp"}, "What carries our header")
        .option("--peer", arguments.peers, "Of the far end of a UDP link")
        .shown_as("PORT=ADDRESS")
        .option("--local", arguments.locals, "Of this end (default: the interface's)")
        .shown_as("PORT=ADDRESS")
        .option("--via", arguments.gateways, "Of a router on the way (default: the kernel's)")
        .shown_as("PORT=ADDRESS")
        .option("--udp-port", request.udp_port, "At both ends of UDP links")
        .option("--hello", arguments.hello,
                "Between hellos on UDP links, under a protected plan; the same on all machines")
        .shown_as("50ms")
        .option("--epoch", arguments.epoch, "That of the other nodes, if they have applied plans")
        .shown_as("N")
        .option("--epoch-file", request.epoch_file, "Keeps the epoch for the next attach")
        .shown_as("FILE")
        .flag("--replace", request.replace, "Remove another XDP program from the interfaces")
        .option("--workers", request.forwarder.workers, "DPDK: forwarding cores")
        .flag("--busy-poll", request.forwarder.busy_poll, "DPDK: pin the workers, and never sleep")
        .option("--simd", request.forwarder.simd,
                "DPDK: the path of its search (default: the fastest)")
        .suggest({"avx512", "avx2", "neon", "portable"})
        .option("--mtu", request.device_mtu, "DPDK: of its own devices")
        .option("--eal", arguments.eal, "DPDK: EAL options, as in --eal='-l 2-4'");
}

}  // namespace

void add_node_commands(Command& program) {
    const char* example = "attach ring.plan 0 --port 1=eth1 --port 2=eth2";
    Command group = program.add("node", "Run one node of a plan on this machine's interfaces",
                                std::string("sudo waypost node ") + example);
    const auto add = [&](const char* name, const char* summary, const char* usage,
                         int (*run)(NodeArguments&)) {
        const auto arguments = std::make_shared<NodeArguments>();
        Command command = group.add(name, summary, std::string("sudo waypost node ") + usage);
        command.flag("--json", arguments->json, "Print JSON").action([arguments, run] {
            return run(*arguments);
        });
        return std::pair<Command, NodeArguments&>(command, *arguments);
    };
    auto [attaching, request] =
        add("attach", "Start forwarding on interfaces or DPDK devices", example, attach);
    declare_attach(attaching, request);
    auto [applying, next] = add("apply", "Move to another plan, and mend the interfaces",
                                "apply next.plan --stage install", apply);
    next.source.declare(applying);
    applying
        .choice("--stage", next.stage, {"install", "switch", "both"},
                "To lose no packet, install on every machine and then switch")
        .option("--epoch", next.epoch, "The plan's, the same on all machines (default: the next)")
        .shown_as("N");
    auto [counting, counters] =
        add("stats", "Show frames and drops by port", "stats --watch", stats);
    counters.view.declare(counting);
    add("detach", "Leave the interfaces as they were", "detach", detach);
}

}  // namespace waypost::cli
