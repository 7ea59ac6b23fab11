#include "bench/failover.h"

#include <fmt/core.h>
#include <netinet/in.h>

#include <algorithm>
#include <thread>

#include "bench/networks.h"
#include "control/core/addresses.h"
#include "control/core/error.h"
#include "control/system/namespaces.h"
#include "control/system/netlink.h"

namespace waypost::bench {
namespace {

using Clock = std::chrono::steady_clock;

// Against a lab without detours. The cut is between the nodes 0 and 1.
void measure_protected_rate(Report& report, const std::string& name, const std::string& lab,
                            const std::string& senders, int rounds) {
    if (!report.wants(name + "-idle") && !report.wants(name + "-cut")) {
        return;
    }
    // One forwarder serves all turns, since two differ by more than is to be seen here.
    const LabNetwork network(lab);
    const std::string plan = lab.substr(0, lab.find(" --dataplane"));
    const auto rate = [&](const std::string& options, bool cut) {
        network.ask("lab apply " + plan + options);
        network.ask(fmt::format("lab link {} 0 1 --no-reroute", cut ? "down" : "up"));
        return 1e6 * network
                         .ask("bench " + senders +
                              " --size 64 --steps 0 --seconds 0.1")["trials"][0]["mpps"]
                         .get<double>();
    };
    for (const bool cut : {false, true}) {
        Case measured{name + (cut ? "-cut" : "-idle"), "Mpps", 1e6, {}, plan + ", " + senders};
        if (report.wants(measured.name)) {
            take_turns(measured,
                       {{"waypost", [&] { return rate(" --protect", cut); }},
                        {"plain", [&] { return rate("", false); }}},
                       rounds, false);
            report.add(measured);
        }
    }
}

FileDescriptor socket_at(const nlohmann::json& node) {
    const InNamespace there(node["netns"].get<std::string>());
    return FileDescriptor(
        checked(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), "make a socket"));
}

// Sends a datagram each 0.1 ms or so while `cut` runs. Returns the seconds from the last that
// arrived before the first loss to the first after the last loss, and the usual gap if none is
// lost.
double outage_between(const nlohmann::json& from, const nlohmann::json& to,
                      const std::function<void()>& cut) {
    using namespace std::chrono_literals;
    const FileDescriptor sender = socket_at(from);
    const FileDescriptor receiver = socket_at(to);
    const int room = 1 << 24;
    setsockopt(receiver.get(), SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);
    const sockaddr_in address{AF_INET, htons(9), {parse_ipv4(to["ipv4"])}};
    const auto* generic = reinterpret_cast<const sockaddr*>(&address);
    checked(bind(receiver.get(), generic, sizeof address), "bind");
    std::vector<Clock::time_point> times;
    {
        const std::jthread cutter([&] {
            std::this_thread::sleep_for(50ms);
            cut();
        });
        for (const auto end = Clock::now() + 300ms; Clock::now() < end;) {
            const std::size_t number = times.size();
            times.push_back(Clock::now());
            sendto(sender.get(), &number, sizeof number, 0, generic, sizeof address);
            std::this_thread::sleep_for(50us);
        }
    }
    std::this_thread::sleep_for(50ms);
    std::vector<bool> arrived(times.size());
    for (std::size_t number = 0; recv(receiver.get(), &number, sizeof number, 0) > 0;) {
        arrived.at(number) = true;
    }
    if (!arrived.front() || !arrived.back()) {
        throw Failure("the stream did not flow before the cut, or did not come back after it");
    }
    const auto first = std::find(arrived.begin(), arrived.end(), false) - arrived.begin();
    const auto after = arrived.rend() - std::find(arrived.rbegin(), arrived.rend(), false);
    return after == 0 ? 0.3 / static_cast<double>(times.size())
                      : std::chrono::duration<double>(times[after] - times[first - 1]).count();
}

// Of the worse direction. Each cut has a lab of its own, so that no link is held down.
void measure_outage(Report& report, const std::string& dataplane, int rounds) {
    Case measured{"failover-outage-" + dataplane, "a second", 1};
    if (!report.wants(measured.name)) {
        return;
    }
    double worst = 0;
    const auto once = [&](bool from_cut_end) {
        const LabNetwork lab("ring:3 --protect --dataplane " + dataplane);
        const nlohmann::json nodes = lab.ask("lab status")["nodes"];
        const InNamespace there(nodes[0]["netns"].get<std::string>());
        Netlink netlink;
        const int link = netlink.require("link1").index;
        const double outage =
            outage_between(nodes[from_cut_end ? 0 : 1], nodes[from_cut_end ? 1 : 0],
                           [&] { netlink.set_up(link, false); });
        worst = std::max(worst, outage);
        return 1 / outage;
    };
    take_turns(measured, {{"waypost", [&] { return std::min(once(true), once(false)); }}}, rounds,
               false);
    measured.facts = {{"milliseconds", 1e3 / measured.median("waypost")},
                      {"worst_milliseconds", 1e3 * worst}};
    measured.remark =
        fmt::format("a veth is set down; the outage is {:.1f} ms, and at worst {:.1f}",
                    measured.facts["milliseconds"], 1e3 * worst);
    report.add(measured);
}

}  // namespace

void measure_failover(Report& report, int rounds) {
    const std::string in_memory = " --dataplane memory --hosts none";
    // Both ways round have four links, so each hop of the cut ring is on the detour.
    measure_protected_rate(report, "failover-pair", "ring:8" + in_memory, "0 4", 2 * rounds);
    measure_protected_rate(report, "failover-torus", "torus:4x4" + in_memory, "--all-pairs",
                           2 * rounds);
    measure_protected_rate(report, "failover-xdp", "ring:8 --dataplane xdp", "0 4", rounds);
    for (const char* dataplane : {"xdp", "dpdk"}) {
        measure_outage(report, dataplane, rounds);
    }
}

}  // namespace waypost::bench
