#include "control/node/health.h"

#include <algorithm>
#include <csignal>
#include <fstream>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/fabric/watcher.h"
#include "control/node/binding.h"
#include "control/node/interfaces.h"
#include "control/plan/plan_file.h"
#include "control/system/advice.h"
#include "control/system/machine.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::node {
namespace {

namespace fs = std::filesystem;
using Cure = DeviceFault::Cure;

struct Fault {
    Device device;
    DeviceFault fault;

    std::string sentence() const { return device.device + " " + fault.what; }
};

std::vector<Fault> faults_of(Attached& node) {
    const State& state = node.state;
    const std::vector<Binding> bindings = state.devices();
    std::vector<Device> devices(bindings.begin(), bindings.end());
    std::vector<Fault> faults;
    if (node.backend().daemon() && !node.backend().is_alive()) {
        faults.push_back({{"the forwarder"}, {"is dead", Cure::start_again}});
    }
    if (has_lost_watcher(node.folder().path())) {
        faults.push_back({{"the watcher of its links"}, {"is dead", Cure::claim}});
    }
    if (!state.has_edge_device()) {
        Netlink netlink;
        const std::optional<Interface> edge = netlink.find(state.edge_index);
        const bool whole = edge && edge->name == edge_interface && netlink.find(host_interface);
        for (const std::string& what :
             whole ? host_differences(netlink, state.as_host()) : Warnings{"is gone"}) {
            faults.push_back({{host_interface}, {what, whole ? Cure::claim : Cure::start_again}});
        }
        if (whole) {
            devices.push_back({edge->name, edge->index, state.mtu, edge->mac});
        }
    }
    for (const Device& device : devices) {
        for (const DeviceFault& fault : faults_of(device, state.program_id)) {
            faults.push_back({device, fault});
        }
    }
    return faults;
}

void start_again(Attached& node, Warnings& warnings) {
    State bound = node.state;
    bind_again(bound);
    std::vector<EpochImages> tables;
    const auto add = [&](std::uint8_t epoch) {
        tables.push_back({epoch, compile(bound, read_plan(node.plan_path(epoch))), tables.empty()});
    };
    add(bound.epoch);
    if (bound.has_next) {
        add(bound.next_epoch);
    }
    node.stop();
    node.state = bound;
    node.save();
    claim_interfaces(node.state, false);
    node.start(tables, warnings);
}

bool is_a_labs_namespace() {
    return std::ranges::any_of(namespaces_starting_with("wp-"), [](const std::string& name) {
        std::error_code gone;
        return fs::equivalent(namespace_path(name), "/proc/thread-self/ns/net", gone);
    });
}

// Without its lock file, a forwarder is known by the socket that it was told to serve.
bool end_lost_forwarder() {
    const std::string socket = fmt::format("/waypost/nodes/{}/forwarder-", namespace_cookie());
    const auto is_ours = [&](const fs::path& process) {
        const std::string command = system_value(process / "cmdline");
        return fs::path(command.c_str()).filename() == "waypost-dpdk" &&
               command.find(socket) != std::string::npos;
    };
    for (const auto& entry : fs::directory_iterator("/proc")) {
        const std::optional<std::int64_t> id = parse_integer(entry.path().filename().string());
        if (!id || !is_ours(entry.path())) {
            continue;
        }
        if (const Process process(static_cast<pid_t>(*id)); is_ours(entry.path())) {
            process.signal(SIGTERM);
            return process.wait(10000);
        }
    }
    return false;
}

}  // namespace

std::vector<std::string> differences(Attached& node) {
    std::vector<std::string> sentences;
    for (const Fault& each : faults_of(node)) {
        sentences.push_back(each.sentence() + (each.fault.cure == Cure::none
                                                   ? ""
                                                   : "; " + advice_to_mend() + " mends that"));
    }
    return sentences;
}

std::vector<std::string> mend(Attached& node, Warnings& warnings) {
    State& state = node.state;
    const std::vector<Fault> faults = faults_of(node);
    std::vector<std::string> mended;
    bool afresh = !node.backend().is_alive();
    for (const Fault& each : faults) {
        if (each.fault.cure != Cure::none) {
            mended.push_back(each.sentence());
        }
        afresh |= each.fault.cure == Cure::start_again;
    }
    if (afresh) {
        start_again(node, warnings);
    } else if (!mended.empty()) {
        bind_again(state);
        node.save();
        claim_interfaces(state, false);
        for (const Fault& each : faults) {
            if (each.fault.cure == Cure::attach) {
                node.backend().take_back(each.device,
                                         each.device.index == state.edge_index
                                             ? mode_at_host(interfaces_of(state), state.generic)
                                         : state.generic ? xdp::Mode::generic
                                                         : xdp::Mode::native);
            }
        }
        greet_neighbors(state, node.backend());
        node.keep_watch();
    }
    for (const Fault& each : mended.empty() ? faults : faults_of(node)) {
        warnings.push_back("warning: " + each.sentence());
    }
    return mended;
}

bool salvage(const std::optional<StateFolder>& folder) {
    Netlink netlink;
    const std::optional<Interface> edge = netlink.find(edge_interface);
    if (is_a_labs_namespace() && !folder) {
        return false;
    }
    if (folder) {
        Daemon::stop({watcher_in(folder->path())});
    }
    const std::vector<Daemon> daemons =
        folder ? Daemon::all_in(folder->path()) : std::vector<Daemon>();
    Daemon::stop(daemons);
    const bool had_forwarder = end_lost_forwarder() || !daemons.empty();
    const auto at_edge = xdp::attachment_of(edge ? edge->index : -1);
    const bool had_plan = folder && (folder->has("even.plan") || folder->has("odd.plan"));
    for (const Interface& interface : netlink.interfaces()) {
        const auto attached = xdp::attachment_of(interface.index);
        const std::string name = attached ? xdp::name_of(attached->program_id) : "";
        if (had_forwarder
                ? name == "xsk_def_prog"
                : name == "waypost_forward" &&
                      (at_edge ? attached->program_id == at_edge->program_id : had_plan)) {
            xdp::detach(interface.index, attached->mode);
        }
    }
    netlink.remove(edge_interface);
    if (folder) {
        folder->remove();
    }
    return edge || had_forwarder || had_plan;
}

}  // namespace waypost::node
