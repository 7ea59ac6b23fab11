#include "control/lab/observe.h"

#include <fcntl.h>
#include <sys/file.h>

#include <chrono>
#include <csignal>
#include <cstring>

#include "control/core/error.h"
#include "control/fabric/host.h"
#include "control/fabric/pcap_file.h"
#include "control/lab/tables.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

std::uint64_t missed_by_capture(Lab& lab, const Member& member) {
    Words slots = {lab.edge_slot(member)};
    auto ends = lab.ends_by_host();
    for (const auto& [wire, side] : ends[member.host]) {
        slots.push_back(lab.slot(wire->ends[side]));
    }
    std::uint64_t missed = 0;
    for (const wp_counters& counters : lab.dataplane(member).counters(slots)) {
        missed += counters.capture_missed;
    }
    return missed;
}

}  // namespace

std::vector<NodeStatistics> statistics(Lab& lab) {
    const Graph graph = lab.plans(lab.generation()).whole.graph;
    const NodeMap<std::uint32_t> hosts = hosts_of(lab.state, graph);
    const auto ends = ends_of(lab.state, graph);
    std::vector<NodeStatistics> nodes;
    for (const Node node : graph.nodes()) {
        const Member& member = lab.member(hosts[node]);
        NodeStatistics& found = nodes.emplace_back(
            NodeStatistics{member.id, graph.name(node), member.host, lab.is_alive(member)});
        if (!found.alive) {
            continue;
        }
        Words slots = {lab.edge_slot(member)};
        for (const WireEnd* end : ends[node]) {
            slots.push_back(lab.slot(*end));
        }
        const std::vector<wp_counters> counters = lab.dataplane(member).counters(slots);
        const InNamespace there(lab.namespace_of(member.host));
        Netlink netlink;
        found.ports.emplace_back(0, "", counters[0]).add_driver_drops(netlink, edge_interface);
        for (std::uint32_t port = 1; port < slots.size(); ++port) {
            found.ports
                .emplace_back(port, graph.id(graph.link(node, Port(port)).to), counters[port])
                .add_driver_drops(netlink, ends[node][port - 1]->interface());
        }
    }
    return nodes;
}

Captured capture(Lab& lab, const Member& member, const std::string& path,
                 const CaptureLimits& limits, const std::function<void()>& started) {
    const std::string turn_path = lab.folder().file(fmt::format("capture-{}", member.host));
    const Descriptor turn(
        checked(open(turn_path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600), "capture"));
    if (flock(turn.get(), LOCK_EX | LOCK_NB) != 0) {
        throw Failure("another command is capturing node {}; end that one first", member.id);
    }
    const std::uint64_t missed_before = missed_by_capture(lab, member);
    PcapFile file(path);
    catch_interruptions();
    // A reader that leaves must end the capture in good order, or the node would go on copying.
    std::signal(SIGPIPE, SIG_IGN);

    Captured captured;
    int write_error = 0;
    std::optional<std::chrono::steady_clock::time_point> start;
    const auto full = [&] { return limits.frames != 0 && captured.frames >= limits.frames; };
    const auto keep = [&](const wp_captured& record) {
        if (!full()) {
            file.write(record);
            ++captured.frames;
        }
    };
    const auto go_on = [&] {
        if (!start) {
            start = std::chrono::steady_clock::now();
            lab.folder().unlock();
            started();
        }
        const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - *start;
        write_error = file.flush();
        return write_error == 0 && !full() && !interrupted() &&
               access(turn_path.c_str(), F_OK) == 0 &&
               (limits.seconds == 0 || taken.count() < limits.seconds);
    };
    lab.dataplane(member).capture(member.host, keep, go_on);
    if (write_error != 0 && write_error != EPIPE) {
        throw Failure("cannot write {}: {}", path, std::strerror(write_error));
    }
    captured.missed = lab.is_alive(member) ? missed_by_capture(lab, member) - missed_before : 0;
    return captured;
}

}  // namespace waypost::lab
