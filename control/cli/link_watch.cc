#include "control/cli/link_watch.h"

#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "control/cli/output.h"
#include "control/core/text.h"

namespace waypost::cli {
namespace {

// By the ids of a port's node and of its peer, which is empty for the host.
using PortsByEnds = std::map<std::pair<std::string, std::string>, const PortStatistics*>;

struct WatchedLink {
    const NodeStatistics* from;
    const PortStatistics* port;
    double bits = 0;  // a second, like the next two
    double frames = 0;
    double drops = 0;
};

PortsByEnds ports_by_ends(const std::vector<NodeStatistics>& nodes) {
    PortsByEnds ports;
    for (const NodeStatistics& node : nodes) {
        for (const PortStatistics& port : node.ports) {
            ports[{node.id, port.peer}] = &port;
        }
    }
    return ports;
}

std::uint64_t all_drops_of(const PortStatistics& port) {
    std::uint64_t drops = 0;
    for (const auto& [reason, count] : port.drops) {
        drops += count;
    }
    return drops;
}

// The bits are those that have arrived at the far end, and so without what the link has dropped.
std::vector<WatchedLink> watched_links(const std::vector<NodeStatistics>& before,
                                       const std::vector<NodeStatistics>& now, double seconds) {
    const PortsByEnds earlier = ports_by_ends(before);
    const PortsByEnds later = ports_by_ends(now);
    const auto rate_of = [&](const PortsByEnds::key_type& ends, auto count) {
        if (!earlier.contains(ends) || !later.contains(ends)) {
            return 0.0;
        }
        const std::uint64_t last = std::invoke(count, *later.at(ends));
        const std::uint64_t first = std::invoke(count, *earlier.at(ends));
        return static_cast<double>(last - std::min(first, last)) / seconds;
    };
    std::vector<WatchedLink> links;
    for (const NodeStatistics& node : now) {
        for (const PortStatistics& port : node.ports) {
            if (port.port != 0 || !port.drops.empty()) {
                links.push_back({&node, &port,
                                 8 * rate_of({port.peer, node.id}, &PortStatistics::received_bytes),
                                 rate_of({node.id, port.peer}, &PortStatistics::sent),
                                 rate_of({node.id, port.peer}, all_drops_of)});
            }
        }
    }
    std::ranges::stable_sort(links, std::greater(), [](const WatchedLink& link) {
        return std::tuple(link.bits, link.drops, all_drops_of(*link.port), link.port->sent);
    });
    return links;
}

}  // namespace

void print_link_loads(const std::vector<NodeStatistics>& before,
                      const std::vector<NodeStatistics>& now, double seconds, std::size_t lines) {
    std::map<std::string, std::string> names = {{"", "(host)"}};
    std::size_t dead = 0;
    for (const NodeStatistics& node : now) {
        names[node.id] = node.name;
        dead += node.alive ? 0 : 1;
    }
    const std::vector<WatchedLink> links = watched_links(before, now, seconds);
    // The heading, two remarks and the cursor each take a line.
    const std::size_t shown = std::min(links.size(), std::max<std::size_t>(lines, 5) - 4);
    TextTable table(
        {"from", "to", "Mbit/s", "utilization", "sent/s", "queue kB", "drops/s", "drops"});
    for (const auto& [from, port, bits, frames, drops] : std::span(links).first(shown)) {
        const bool known = !before.empty();
        const bool has_rate = port->rate != 0;
        table.add(
            {from->name, names[port->peer],
             known && port->port != 0 ? fmt::format("{:.3f}", bits / 1e6) : "",
             known && has_rate
                 ? fmt::format("{:.1f}%", 100 * bits / static_cast<double>(port->rate))
                 : "",
             known ? fmt::format("{:.0f}", frames) : "",
             has_rate ? fmt::format("{:.1f}", static_cast<double>(port->queued_bytes) / 1e3) : "",
             known ? fmt::format("{:.0f}", drops) : "", port->drops_text()});
    }
    table.print();
    if (shown < links.size()) {
        print_line(fmt::format("and {} with less traffic", links.size() - shown));
    }
    if (dead > 0) {
        print_line(counted(dead, "node") + " without counters, since their forwarder is dead");
    }
}

}  // namespace waypost::cli
