#include "control/fabric/statistics.h"

#include <fmt/core.h>

#include "control/core/text.h"
#include "control/fabric/host.h"
#include "control/system/ethtool.h"
#include "dataplane/abi/counters.h"

namespace waypost {
namespace {

std::string label(const char* name, const std::string& value) {
    std::string text = fmt::format("{}=\"", name);
    for (const char character : printable(value)) {
        text += character == '\\' || character == '"' ? "\\" : "";
        text += character;
    }
    return text + '"';
}

}  // namespace

PortStatistics::PortStatistics(std::uint32_t number, std::string far_end,
                               const wp_counters& counters)
    : port(number),
      peer(std::move(far_end)),
      received(counters.received[0] + counters.received[1]),
      sent(counters.sent[0] + counters.sent[1]),
      passed(counters.passed),
      stepped(counters.stepped),
      marked(counters.marked),
      queued_bytes(counters.queued_bytes),
      received_bytes(counters.received_bytes),
      detoured(counters.detoured),
      dead(counters.dead != 0) {
    if (counters.other_epoch != 0) {
        other_epoch = counters.other_epoch;
    }
    for (unsigned reason = 1; reason < WP_DROP_COUNT; ++reason) {
        if (counters.drops[reason] != 0) {
            drops[drop_name(reason)] = counters.drops[reason];
        }
    }
}

void PortStatistics::add_driver_drops(Netlink& netlink, const std::string& interface) {
    if (driver_of(interface) != "veth") {
        return;
    }
    const auto transmit_drops = [&](const std::string& name) {
        const std::optional<Interface> found = netlink.find(name);
        return found ? found->transmit_drops : 0;
    };
    const std::uint64_t lost = transmit_drops(interface) + veth_receive_drops(interface) +
                               (interface == edge_interface ? transmit_drops(host_interface) : 0);
    if (lost != 0) {
        drops["driver"] += lost;
    }
}

std::string PortStatistics::drops_text() const {
    std::vector<std::string> parts;
    for (const auto& [reason, count] : drops) {
        parts.push_back(fmt::format("{} {}", reason, count));
    }
    return joined(parts);
}

std::string prometheus_text(const std::string& lab, const std::vector<NodeStatistics>& nodes) {
    const auto heading = [](const char* name, const char* type, const char* help) {
        return fmt::format("# HELP waypost_{0} {2}\n# TYPE waypost_{0} {1}\n", name, type, help);
    };
    std::string up = heading("up", "gauge", "Whether the node's data plane runs.");
    std::string received = heading("received_frames_total", "counter", "Frames taken in.");
    std::string sent = heading("sent_frames_total", "counter", "Frames handed to the driver.");
    std::string passed = heading("passed_frames_total", "counter", "Frames of other protocols.");
    std::string slow =
        heading("slow_path_frames_total", "counter", "Frames that missed the fast path.");
    std::string detoured = heading("detoured_frames_total", "counter", "Frames sent round a link.");
    std::string dead = heading("link_dead", "gauge", "Whether the node takes the link for dead.");
    std::string dropped = heading("dropped_frames_total", "counter", "Frames dropped, by reason.");
    for (const NodeStatistics& node : nodes) {
        const std::string of_node = (lab.empty() ? "" : label("lab", lab) + ",") +
                                    label("node", node.id) + "," + label("name", node.name);
        up += fmt::format("waypost_up{{{}}} {}\n", of_node, node.alive ? 1 : 0);
        for (const PortStatistics& port : node.ports) {
            const std::string labels =
                fmt::format("{},port=\"{}\",{}", of_node, port.port, label("peer", port.peer));
            received +=
                fmt::format("waypost_received_frames_total{{{}}} {}\n", labels, port.received);
            sent += fmt::format("waypost_sent_frames_total{{{}}} {}\n", labels, port.sent);
            passed += fmt::format("waypost_passed_frames_total{{{}}} {}\n", labels, port.passed);
            slow += fmt::format("waypost_slow_path_frames_total{{{}}} {}\n", labels, port.stepped);
            detoured +=
                fmt::format("waypost_detoured_frames_total{{{}}} {}\n", labels, port.detoured);
            dead += fmt::format("waypost_link_dead{{{}}} {}\n", labels, port.dead ? 1 : 0);
            for (const auto& [reason, count] : port.drops) {
                dropped += fmt::format("waypost_dropped_frames_total{{{},{}}} {}\n", labels,
                                       label("reason", reason), count);
            }
        }
    }
    return up + received + sent + passed + slow + detoured + dead + dropped;
}

}  // namespace waypost
