#include "bench/experiments.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <nlohmann/json.hpp>
#include <sstream>

#include "bench/child.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/random.h"
#include "control/topology/generators.h"

namespace waypost::bench {
namespace {

constexpr std::uint64_t one_second = 1'000'000'000;
constexpr std::uint32_t frame_size = 1024;

nlohmann::json summary_of_run(const std::string& file, const std::string& clock) {
    return nlohmann::json::parse(output_of(fmt::format(
        "'{}/waypost' run '{}' --out /run/results --clock {} --json", WAYPOST_BUILD, file, clock)));
}

std::string lab_file(const std::string& text) {
    write_atomically("/run/bench.yaml", "waypost: 1\n" + text);
    return "/run/bench.yaml";
}

struct Played {
    double seconds = 0;
    double hops = 0;
    double sent = 0;
    double received = 0;
    double delay = 0;  // the mean, in nanoseconds
    double command_seconds = 0;
};

// One network and its flows, for both simulators. All links have a delay of 1 ms.
struct Scenario {
    struct Sending {
        std::size_t from;
        std::size_t to;
        std::uint64_t start;
        std::uint64_t gap;
    };

    std::string topology;
    std::uint64_t rate;
    std::uint64_t queue;
    std::vector<Sending> flows;

    // Like the peer's, its time is that of the simulation without its set-up. It includes writing
    // the records.
    Played in_waypost(std::uint64_t duration) const {
        std::string text = fmt::format(
            "topology: {}\nlab: {{delay: 1ms, rate: {}bit, queue: {}B}}\nduration: {}ns\nflows:\n",
            topology, rate, queue, duration);
        for (const auto& [from, to, start, gap] : flows) {
            text += fmt::format("- {{from: {}, to: {}, start: {}ns, rate: {}pps, size: {}}}\n",
                                from, to, start, 1e9 / static_cast<double>(gap), frame_size);
        }
        const std::string file = lab_file(text);
        const auto start = std::chrono::steady_clock::now();
        const nlohmann::json summary = summary_of_run(file, "simulated");
        const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
        const auto facts = nlohmann::json::parse(read_file("/run/results/run.json"));
        Played played{.seconds = facts["wall_s"][0],
                      .hops = summary["hops"],
                      .command_seconds = taken.count()};
        for (const nlohmann::json& flow : summary["flows"]) {
            const double received = flow["received"];
            played.sent += flow["sent"].get<double>();
            played.received += received;
            played.delay +=
                received > 0 ? 1e6 * received * flow["delay_ms"]["mean"].get<double>() : 0;
        }
        played.delay /= played.received;
        return played;
    }

    Played in_ns3(std::uint64_t duration, const std::string& routing) const {
        const Graph graph = generate(topology, 1);
        std::string text;
        for (const Node node : graph.nodes()) {
            for (const Link& link : graph.links(node)) {
                text += link.to < node ? ""
                                       : fmt::format("link {} {} {} 1000000 {}\n", node.value,
                                                     link.to.value, rate, queue);
            }
        }
        for (const auto& [from, to, start, gap] : flows) {
            text +=
                fmt::format("flow {} {} {} {} {} {}\n", from, to, start, gap, duration, frame_size);
        }
        write_atomically("/run/bench.ns3", text);
        Played played;
        std::istringstream(output_of(
            fmt::format("'{}/bench/ns3-peer' {} </run/bench.ns3", WAYPOST_BUILD, routing))) >>
            played.seconds >> played.hops >> played.sent >> played.received >> played.delay;
        return played;
    }
};

void measure_simulation(Report& report, const std::string& name, std::uint64_t gap, int rounds) {
    constexpr std::size_t nodes = 100;
    Scenario torus{"torus:10x10", one_second, 1000 * frame_size};
    Random random(1);
    for (std::size_t from = 0; from < nodes; ++from) {
        torus.flows.push_back(
            {from, (from + 1 + random.below(nodes - 1)) % nodes, random.below(gap), gap});
    }
    const auto hops_a_second = [](const Played& played) {
        if (played.received != played.sent) {
            throw Failure("a simulator lost frames on a network that had room for them");
        }
        return played.hops / played.seconds;
    };
    // The peer plays a shorter time, in about as long. Its routing is the faster of two.
    const auto peer = [&](const char* routing) {
        return hops_a_second(torus.in_ns3(200 * gap, routing));
    };
    const char* routing = peer("nix") > peer("global") ? "nix" : "global";
    Case measured{name, "M hops/s", 1e6};
    measured.remark =
        fmt::format("torus:10x10, 100 flows of {} frames a second; ns-3 with {} routing",
                    one_second / gap, routing);
    Played last;
    take_turns(measured,
               {{"waypost", [&] { return hops_a_second(last = torus.in_waypost(50'000 * gap)); }},
                {"ns-3", [&] { return peer(routing); }},
                {"whole-command", [&] { return last.hops / last.command_seconds; }}},
               rounds, false);
    report.add(measured);
}

// Two flows offer a link of 10 Mbit/s half as much again as it carries.
void measure_bottleneck(Report& report) {
    const Scenario star{
        "star:4", 10'000'000, 50 * frame_size, {{1, 3, 0, 1'000'003}, {2, 3, 7, 1'200'007}}};
    const Played ours = star.in_waypost(10 * one_second);
    const Played theirs = star.in_ns3(10 * one_second, "nix");
    const double loss = (ours.sent - ours.received) / (theirs.sent - theirs.received);
    const double delay = ours.delay / theirs.delay;
    Case measured{
        "simulated-bottleneck", "frames lost", 1, {{"loss_ratio", loss}, {"delay_ratio", delay}}};
    measured.remark =
        fmt::format("a tail-drop queue; the mean delay is {:.4f} ms against {:.4f} ms",
                    ours.delay / 1e6, theirs.delay / 1e6);
    if (!(std::abs(loss - 1) <= 0.01 && std::abs(delay - 1) <= 0.01)) {
        throw Failure("at a bottleneck we have {:.4f} of ns-3's loss, and {:.4f} of its delay",
                      loss, delay);
    }
    take_turns(measured,
               {{"waypost", [&] { return ours.sent - ours.received; }},
                {"ns-3", [&] { return theirs.sent - theirs.received; }}},
               1, false);
    report.add(measured);
}

// In microseconds, ascending.
std::vector<double> lateness_of(const nlohmann::json& summary, std::vector<double> late = {}) {
    for (const nlohmann::json& event : summary["events"]) {
        for (const nlohmann::json& each : {event, event.value("reroute", nlohmann::json())}) {
            if (!each.is_null()) {
                late.push_back(1e6 *
                               (each["actual_s"].get<double>() - each["planned_s"].get<double>()));
            }
        }
    }
    std::ranges::sort(late);
    return late;
}

void add_lateness(Case& measured, const std::vector<double>& late) {
    const double median = measured.facts["late_us_p50"] = late[late.size() / 2];
    const double high = measured.facts["late_us_p99"] = late[late.size() * 99 / 100];
    measured.facts["late_us_max"] = late.back();
    measured.remark += fmt::format(
        "; events are {:.1f} us late in the median, {:.1f} us at the 99th percentile, {:.1f} us at "
        "most",
        median, high, late.back());
}

void measure_failure(Report& report, int rounds) {
    std::vector<double> late;
    const auto lost_on = [&](const std::string& clock) {
        const nlohmann::json summary =
            summary_of_run(WAYPOST_SOURCE "/examples/failure.yaml", clock);
        late = clock == "real" ? lateness_of(summary, late) : late;
        return summary["flows"][0]["lost"].get<double>();
    };
    Case measured{"run-failure", "frames lost", 1, {}, "examples/failure.yaml on the real clock"};
    take_turns(measured,
               {{"waypost", [&] { return lost_on("real"); }},
                {"simulated", [&] { return lost_on("simulated"); }}},
               rounds, false);
    add_lateness(measured, late);
    report.add(measured);
}

void measure_delay_error(Report& report, const std::string& name, int megabits) {
    const std::string file =
        lab_file(fmt::format("topology: path:2\nlab: {{delay: 1ms, rate: {}Mbit}}\nduration: 3s\n"
                             "flows: [{{from: 0, to: 1, rate: {}Mbit}}]\n",
                             megabits, megabits / 2));
    const double ideal = 1 + 8e-3 * frame_size / megabits;
    const nlohmann::json delays = summary_of_run(file, "real")["flows"][0]["delay_ms"];
    const double median = 1e3 * (delays["p50"].get<double>() - ideal);
    const double high = 1e3 * (delays["p99"].get<double>() - ideal);
    Case measured{name, "crossings/s", 1, {{"error_us_p50", median}, {"error_us_p99", high}}};
    measured.remark = fmt::format(
        "a link of 1 ms at half load is {:.1f} us late in the median, and {:.1f} us at the 99th "
        "percentile",
        median, high);
    take_turns(measured,
               {{"waypost", [&] { return 1e3 / delays["p50"].get<double>(); }},
                {"ideal", [&] { return 1e3 / ideal; }}},
               1, false);
    report.add(measured);
}

// Half of the changes are to the first links of the flows, and so meet frames under way.
void measure_link_changes(Report& report) {
    constexpr int changes = 10'000;
    constexpr std::size_t flows = 100;
    const std::string topology = "powerlaw:100000";
    const Graph graph = generate(topology, 1);
    Random random(1);
    std::string text = fmt::format(
        "topology: {}\nlab: {{scheme: landmark, delay: 1ms, rate: 1Gbit}}\nduration: 5s\nflows:\n",
        topology);
    for (std::size_t flow = 0; flow < flows; ++flow) {
        text += fmt::format("- {{from: {}, to: {}, rate: 1000pps}}\n", graph.size() - 1 - flow,
                            random.below(graph.size() / 2));
    }
    text += "events:\n";
    for (int change = 0; change < changes; ++change) {
        const Node node(graph.size() - 1 - random.below(change % 2 == 0 ? flows : graph.size()));
        const std::string kinds[] = {fmt::format("delay: {}us, set", 500 + random.below(1000)),
                                     fmt::format("rate: {}Mbit, set", 10 + random.below(1000)),
                                     "reroute: never, down", "reroute: never, up"};
        text += fmt::format("- {{at: {}us, {}: [{}, {}]}}\n", 500 * change, kinds[random.below(4)],
                            node.value, graph.links(node)[0].to.value);
    }
    const std::vector<double> late = lateness_of(summary_of_run(lab_file(text), "real"));
    Case measured{"run-link-changes", "within 1 ms", 1, {}, "10,000 in 5 s, in " + topology};
    take_turns(
        measured,
        {{"waypost", [&] { return 1.0 * (std::ranges::upper_bound(late, 1000) - late.begin()); }},
         {"planned", [] { return 1.0 * changes; }}},
        1, false);
    add_lateness(measured, late);
    report.add(measured);
}

}  // namespace

void measure_experiments(Report& report, int rounds) {
    for (const auto& [name, gap] :
         {std::pair("simulated", 100'000), {"simulated-sparse", 1'000'000}}) {
        if (report.wants(name)) {
            measure_simulation(report, name, gap, std::min(rounds, 5));
        }
    }
    if (report.wants("simulated-bottleneck")) {
        measure_bottleneck(report);
    }
    if (report.wants("run-failure")) {
        measure_failure(report, rounds / 3);
    }
    for (const int megabits : {10, 1000, 10'000}) {
        if (const std::string name = fmt::format("run-delay-{}Mbit", megabits);
            report.wants(name)) {
            measure_delay_error(report, name, megabits);
        }
    }
    if (report.wants("run-link-changes")) {
        measure_link_changes(report);
    }
}

}  // namespace waypost::bench
