#include "control/node/node.h"

#include <algorithm>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/node/epoch_file.h"
#include "control/node/health.h"
#include "control/node/interfaces.h"
#include "control/plan/plan_file.h"
#include "control/system/advice.h"
#include "control/system/ethtool.h"
#include "control/system/process.h"

namespace waypost::node {
namespace {

void add_kernels_drops(PortStatistics& port, const State& state, const Device& device) {
    // The tracepoints have seen a veth's losses already.
    const bool counted = state.traces_losses && driver_of(device.device) == "veth";
    std::uint64_t lost = counted ? 0 : lost_by_driver(device);
    if (const auto host =
            device.index == state.edge_index ? Netlink().find(host_interface) : std::nullopt) {
        lost += host->transmit_drops;
    }
    if (lost != 0) {
        port.drops["driver"] += lost;
    }
}

std::vector<std::string> advice_on(const NodeStatistics& node) {
    std::vector<std::string> advice;
    for (const PortStatistics& port : node.ports) {
        if (port.dead) {
            advice.push_back(fmt::format(
                "port {}, to {}, is dead: it has lost its carrier or its neighbor's hellos, or is "
                "held down after that",
                port.port, port.peer));
        }
        if (port.other_epoch && *port.other_epoch != node.epoch) {
            advice.push_back(
                fmt::format("port {0} dropped frames of epoch {1}, and this node runs epoch {2}; "
                            "give all machines one plan and one epoch, with `waypost node apply "
                            "PLAN --epoch {1}` here or `--epoch {2}` on the others",
                            port.port, *port.other_epoch, node.epoch));
        } else if (port.drops.contains("kind")) {
            advice.push_back(fmt::format(
                "port {} dropped frames of another scheme under this node's own epoch; run "
                "`waypost node apply PLAN --epoch {}` with one plan on all machines",
                port.port, (node.epoch + 1) % 256));
        }
    }
    return advice;
}

}  // namespace

State attach(const Plan& plan, const Request& request, Warnings& warnings) {
    Attached node(open_folder(Access::create).value(), {});
    if (Netlink().find(host_interface) || std::filesystem::exists(node.plan_path(0)) ||
        std::filesystem::exists(node.plan_path(1))) {
        throw InputError("a node is attached here already; change it with {}, or end it with {}",
                         advice_to_mend(), advice_to_end());
    }
    try {
        State bound = bind(plan, request);
        if (!request.epoch_file.empty()) {
            bound.epoch_file = std::filesystem::absolute(request.epoch_file);
        }
        bound.epoch = request.epoch ? *request.epoch : recall_epoch(bound.epoch_file, plan);
        const EpochImages tables{bound.epoch, compile(bound, plan)};
        if (!bound.has_edge_device()) {
            warnings = address_warnings(bound.subnets);
        }
        catch_interruptions();
        node.state = std::move(bound);
        node.save();
        save_plan(plan, node.plan_path(node.state.epoch));
        claim_interfaces(node.state, request.replace);
        node.start({&tables, 1}, warnings);
        advise_on_ports(node.state, warnings);
        record_epoch(node.state.epoch_file, node.state.epoch, plan);
        node.state.complete = true;
        node.save();
    } catch (...) {
        node.remove();
        throw;
    }
    return node.state;
}

Applied apply(const Plan& plan, Stage stage, std::optional<std::uint32_t> epoch,
              Warnings& warnings) {
    if (epoch.value_or(0) > UINT8_MAX) {
        throw InputError("give an --epoch from 0 to 255");
    }
    Attached node = Attached::open(Access::change);
    State& state = node.state;
    compile(state, plan);
    const bool running = plan == read_plan(node.plan_path(state.epoch)) &&
                         epoch.value_or(state.epoch) == state.epoch;
    const bool installed = !running && state.has_next &&
                           epoch.value_or(state.next_epoch) == state.next_epoch &&
                           plan == read_plan(node.plan_path(state.next_epoch));
    const std::uint8_t next = installed ? state.next_epoch : epoch.value_or(state.epoch + 1);
    if (!running && !installed && stage == Stage::switch_over) {
        throw InputError("this plan is not installed here; run with `--stage install` first");
    }
    if (!running && stage == Stage::install && (next - state.epoch) % 2 == 0) {
        throw InputError(
            "a node holds one even and one odd epoch, so {} would replace the running {}; give "
            "--epoch {}, or leave out --stage",
            next, state.epoch, (next + 1) % 256);
    }
    const std::vector<std::string> mended = mend(node, warnings);
    // Repeating a command must not move this node's epoch past that of the others.
    if (running) {
        return {state, false, mended};
    }
    if (!installed) {
        state.has_next = false;
        node.save();
        // Only now, since mending may have moved the slots.
        node.rollout().install(next, compile(state, plan));
        save_plan(plan, node.plan_path(next));
        state.has_next = true;
        state.next_epoch = next;
        node.save();
    }
    if (stage != Stage::install) {
        node.rollout().switch_to(next);
        state.epoch = next;
        state.has_next = false;
        node.save();
        record_epoch(state.epoch_file, next, plan);
    }
    node.keep_watch();
    return {state, !installed || stage != Stage::install, mended};
}

NodeStatistics statistics() {
    Attached node = Attached::open(Access::read);
    const State& state = node.state;
    const Graph graph = read_plan(node.plan_path(state.epoch)).graph;
    const Node self(state.host);
    NodeStatistics found{state.id,
                         graph.name(self),
                         state.subnets.ipv4_of(state.host),
                         node.backend().is_alive(),
                         {},
                         state.epoch,
                         differences(node)};
    if (!found.alive) {
        return found;
    }
    std::vector<int> counted;
    const auto add_port = [&](const Binding& binding) {
        PortStatistics& port =
            found.ports.emplace_back(found.ports.size(), binding.neighbor,
                                     node.backend().dataplane().counters({&binding.slot, 1})[0]);
        if (std::ranges::count(counted, binding.index) == 0) {
            add_kernels_drops(port, state, binding);
            counted.push_back(binding.index);
        }
    };
    Binding edge = state.edge;
    if (!state.has_edge_device()) {
        edge.device = edge_interface;
        edge.index = state.edge_index;
    }
    add_port(edge);
    for (const Link& link : graph.links(self)) {
        add_port(*std::ranges::find(state.bindings, graph.id(link.to), &Binding::neighbor));
    }
    found.advice = advice_on(found);
    return found;
}

bool detach(Warnings& warnings) {
    std::optional<StateFolder> folder = open_folder(Access::change);
    std::optional<State> state;
    try {
        state = folder ? std::optional(parse_state(read_file(folder->file("state.json"))))
                       : std::nullopt;
    } catch (const Error&) {
        state.reset();
    }
    if (state) {
        Attached(std::move(*folder), std::move(*state)).remove();
        return true;
    }
    if (!salvage(folder)) {
        return false;
    }
    warnings.emplace_back(
        "the node's state was damaged or gone, so interfaces that it had set up stay up");
    return true;
}

}  // namespace waypost::node
