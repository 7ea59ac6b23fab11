#include "control/lab/probe/observe.h"

#include <fcntl.h>
#include <sys/file.h>

#include <chrono>
#include <csignal>
#include <cstring>

#include "control/core/error.h"
#include "control/fabric/pcap_file.h"
#include "control/lab/wiring/wiring.h"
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
    const auto ends = ends_of(lab, graph);
    std::vector<NodeStatistics> nodes;
    std::vector<Node> node_of(lab.state.members.back().host + 1, no_node);
    for (const Node node : graph.nodes()) {
        node_of[hosts[node]] = node;
        nodes.push_back({graph.id(node),
                         graph.name(node),
                         lab.state.options.subnets.ipv4_of(hosts[node]),
                         false,
                         {},
                         lab.generation().epoch});
    }
    const std::unique_ptr<Wiring> wiring = wiring_of(lab);
    for (std::vector<const Member*>& members : members_by_dataplane(lab)) {
        std::erase_if(members, [&](const Member* each) { return node_of[each->host] == no_node; });
        if (members.empty() || !lab.is_alive(*members.front())) {
            continue;
        }
        Words slots;
        for (const Member* member : members) {
            slots.push_back(lab.edge_slot(*member));
            for (const WireEnd* end : ends[node_of[member->host]]) {
                slots.push_back(lab.slot(*end));
            }
        }
        const std::vector<wp_counters> counters = lab.dataplane(*members.front()).counters(slots);
        auto next = counters.begin();
        for (const Member* member : members) {
            const Node node = node_of[member->host];
            NodeStatistics& found = nodes[node.value];
            found.alive = true;
            found.ports.emplace_back(0, "", *next++);
            for (const Link& link : graph.links(node)) {
                found.ports.emplace_back(found.ports.size(), graph.id(link.to), *next++);
            }
            if (!member->has_namespace ||
                std::filesystem::exists(namespace_path(lab.namespace_of(member->host)))) {
                wiring->add_driver_drops(*member, ends[node], found.ports);
            }
        }
    }
    return nodes;
}

Captured capture(Lab& lab, const Member& member, const std::string& path,
                 const CaptureLimits& limits, const std::function<void()>& started) {
    const std::string turn_path = lab.folder().file(fmt::format("capture-{}", member.host));
    const FileDescriptor turn(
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
