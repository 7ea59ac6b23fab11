#include "control/cli/statistics.h"

#include <poll.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <nlohmann/json.hpp>

#include <sys/ioctl.h>
#include "control/cli/link_watch.h"
#include "control/cli/output.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/system/process.h"

namespace waypost::cli {
namespace {

using Json = nlohmann::ordered_json;
using Nodes = std::vector<NodeStatistics>;

// The share of the received frames that took the fast path.
Json fast_share(std::uint64_t received, std::uint64_t stepped) {
    return received == 0 ? Json() : Json(1 - 1.0 * std::min(stepped, received) / received);
}

struct Totals {
    std::uint64_t stepped = 0;
    std::uint64_t received = 0;
    std::uint64_t sent = 0;
    std::uint64_t detoured = 0;
    std::map<std::string, std::uint64_t> drops;

    void add(const PortStatistics& port) {
        received += port.received;
        sent += port.sent;
        detoured += port.detoured;
        stepped += port.stepped;
        for (const auto& [reason, count] : port.drops) {
            drops[reason] += count;
        }
    }
    Json json() const {
        return {{"received", received},
                {"sent", sent},
                {"detoured", detoured},
                {"drops", drops},
                {"fast_path", fast_share(received, stepped)}};
    }
};

Json json_of(const Nodes& nodes) {
    Json listed = Json::array();
    Totals everywhere;
    for (const NodeStatistics& node : nodes) {
        Totals here;
        Json ports = Json::array();
        for (const PortStatistics& port : node.ports) {
            here.add(port);
            everywhere.add(port);
            ports.push_back({{"port", port.port},
                             {"to", port.port == 0 ? Json() : Json(port.peer)},
                             {"received", port.received},
                             {"sent", port.sent},
                             {"passed", port.passed},
                             {"detoured", port.detoured},
                             {"dead", port.dead},
                             {"marked", port.marked},
                             {"queued_bytes", port.queued_bytes},
                             {"drops", port.drops},
                             {"fast_path", fast_share(port.received, port.stepped)}});
        }
        listed.push_back(
            {{"id", node.id}, {"name", node.name}, {"state", node.alive ? "up" : "dead"}});
        listed.back()["ipv4"] = node.ipv4;
        listed.back()["epoch"] = node.epoch;
        listed.back()["differences"] = node.differences;
        listed.back()["advice"] = node.advice;
        listed.back().update(here.json());
        listed.back()["ports"] = ports;
    }
    Json all = everywhere.json();
    all["nodes"] = listed;
    return all;
}

using SentSoFar = std::map<std::pair<std::string, std::uint32_t>, std::uint64_t>;

// With `seconds` above 0, adds the rate since the last time.
void print_table(const Nodes& nodes, SentSoFar& before, double seconds) {
    std::vector<std::string> headings = {"node", "port",      "to",   "received",
                                         "sent", "fast path", "drops"};
    if (seconds > 0) {
        headings.insert(headings.end() - 2, "sent/s");
    }
    std::map<std::string, std::string> names;
    bool has_detours = false;
    for (const NodeStatistics& node : nodes) {
        names[node.id] = node.name;
        has_detours |= std::ranges::any_of(node.ports, &PortStatistics::detoured);
    }
    if (has_detours) {
        headings.insert(headings.end() - 2, "detoured");
    }
    TextTable table(headings);
    for (const NodeStatistics& node : nodes) {
        if (!node.alive) {
            note("the forwarder of " + node.name + " is dead, and its counters with it");
        }
        for (const PortStatistics& port : node.ports) {
            const std::string& peer = names.contains(port.peer) ? names[port.peer] : port.peer;
            std::vector<std::string> row = {
                port.port == 0 ? node.name : "", std::to_string(port.port),
                port.port == 0 ? "(host)" : peer + (port.dead ? " (dead)" : ""),
                std::to_string(port.received), std::to_string(port.sent)};
            const std::uint64_t earlier = std::exchange(before[{node.id, port.port}], port.sent);
            if (seconds > 0) {
                row.push_back(
                    fmt::format("{:.0f}", (port.sent - std::min(earlier, port.sent)) / seconds));
            }
            if (has_detours) {
                row.push_back(std::to_string(port.detoured));
            }
            const Json share = fast_share(port.received, port.stepped);
            // Rounded down, so that 100% means all.
            row.push_back(
                share.is_null()
                    ? ""
                    : fmt::format("{:.1f}%", std::floor(1000 * share.get<double>()) / 10));
            row.push_back(port.drops_text());
            table.add(row);
        }
    }
    table.print();
    std::fflush(stdout);
    for (const NodeStatistics& node : nodes) {
        std::ranges::for_each(node.differences, note);
        std::ranges::for_each(node.advice, note);
    }
}

std::size_t lines_of_terminal() {
    winsize size{};
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row > 0 ? size.ws_row : SIZE_MAX;
}

}  // namespace

void StatisticsView::declare(Command& command) {
    command.flag("--prometheus", prometheus_, "Print Prometheus's text format")
        .flag("--watch", watch_,
              "Redraw with rates until interrupted; in a lab, the busiest links first")
        .option("--interval", interval_, "Seconds between the prints of --watch");
}

int StatisticsView::show(const std::string& lab, bool json, const Read& read) const {
    if (!(interval_ >= 0.01 && interval_ <= 86400) || (json && prometheus_)) {
        throw InputError(
            "give an --interval from 0.01 to 86400, and only one of --json and --prometheus");
    }
    catch_interruptions();
    SentSoFar before;
    Nodes earlier;
    std::optional<std::chrono::steady_clock::time_point> last;
    do {
        // With room for a reading that takes its time.
        Nodes nodes =
            read(std::chrono::milliseconds(watch_ ? std::lround(1000 * (2 * interval_ + 5)) : 0));
        const auto now = std::chrono::steady_clock::now();
        if (json) {
            print_json(json_of(nodes));
        } else if (prometheus_) {
            print_raw(prometheus_text(lab, nodes));
        } else {
            print_raw(!watch_                      ? ""
                      : isatty(STDOUT_FILENO) != 0 ? "\033[H\033[2J"
                      : last                       ? "\n"
                                                   : "");
            const double seconds = std::chrono::duration<double>(now - last.value_or(now)).count();
            watch_ && !lab.empty() ? print_link_loads(earlier, nodes, seconds, lines_of_terminal())
                                   : print_table(nodes, before, seconds);
        }
        std::fflush(stdout);
        last = now;
        earlier = std::move(nodes);
    } while (watch_ && !interrupted() && poll(nullptr, 0, static_cast<int>(1000 * interval_)) == 0);
    return 0;
}

}  // namespace waypost::cli
