// Whole networks, measured with the commands that users run: labs in memory beside testpmd's one
// hop, labs on veths, and the kernel's routing.
#include "bench/backbone.h"
#include "bench/experiments.h"
#include "bench/failover.h"
#include "bench/networks.h"
#include "bench/outside.h"
#include "bench/report.h"
#include "bench/testpmd.h"
#include "bench/workload.h"
#include "control/core/error.h"
#include "control/schemes/registry.h"
#include "control/topology/generators.h"
#include "control/topology/load.h"

namespace waypost::bench {
namespace {

const std::string without_hosts = " --dataplane memory --hosts none";
constexpr double trial_seconds = 0.2;

// Its turns are short, so several stand against one of a lab's.
Subject testpmd_subject(Testpmd& testpmd) {
    return {"testpmd", [&testpmd] {
                constexpr int turns = 5;
                double sum = 0;
                for (int each = 0; each < turns; ++each) {
                    sum += testpmd.run();
                }
                return sum / turns;
            }};
}

Subject hops_subject(const std::string& name, const LabNetwork& network,
                     double seconds = trial_seconds) {
    return {name, [&network, seconds] { return network.hops_a_second(seconds); }};
}

void measure_one_pair(Report& report, Testpmd& testpmd, int rounds) {
    if (!report.wants("Seattle Atlanta")) {
        return;
    }
    const LabNetwork lab(WAYPOST_SOURCE "/examples/abilene.graphml" + without_hosts);
    const auto without_loss = [&] {
        const auto found = lab.ask("bench Seattle Atlanta --size 64 --loss-ratio 0 --steps 8");
        for (const auto& trial : found["trials"]) {
            if (trial["trial"] == "no loss") {
                return 1e6 * trial["mpps"].get<double>();
            }
        }
        return 0.0;
    };
    Case measured{"Seattle Atlanta", "Mpps", 1e6, {}, "four hops in memory, with no loss"};
    take_turns(measured, {{"waypost", without_loss}, testpmd_subject(testpmd)}, rounds, false);
    report.add(measured);
}

void measure_hops(Report& report, Testpmd& testpmd, int rounds) {
    for (const auto& [topology, scheme, fits_veths] : {std::tuple("ring:12", "shortest", true),
                                                       {"torus:10x10", "shortest", true},
                                                       {"torus:32x32", "shortest", false},
                                                       {"powerlaw:100000", "landmark", false}}) {
        if (!report.wants(topology)) {
            continue;
        }
        const std::string plan = fmt::format("{} --scheme {}", topology, scheme);
        const LabNetwork lab(plan + without_hosts);
        std::vector<Subject> subjects = {hops_subject("waypost", lab), testpmd_subject(testpmd)};
        std::optional<LabNetwork> xdp;
        std::optional<KernelNetwork> kernel;
        if (fits_veths) {
            xdp.emplace(plan);
            kernel.emplace(make_plan(generate(topology, 1), scheme));
            subjects.emplace_back("xdp", [&] { return xdp->udp_hops_a_second(trial_seconds); });
            subjects.emplace_back("kernel",
                                  [&] { return kernel->udp_hops_a_second(trial_seconds); });
        }
        Case measured{topology, "M hops/s", 1e6, {}, fmt::format("all pairs, scheme {}", scheme)};
        take_turns(measured, subjects, rounds, false);
        if (fits_veths) {
            const Case on_veths{.subjects = {"xdp"}, .samples = measured.samples};
            measured.facts["xdp_over_kernel"] = on_veths.ratio("kernel");
            measured.remark +=
                fmt::format("; xdp and kernel carry one UDP socket's frames, at {:.2f} to 1",
                            on_veths.ratio("kernel"));
        }
        report.add(measured);
    }
}

// The case in which the first subject does worst against this one, under another name.
Case worst_of(const std::vector<Case>& cases, const std::string& peer, const std::string& name) {
    Case worst = std::ranges::min(cases, {}, [&](const Case& each) { return each.ratio(peer); });
    worst.name = name;
    return worst;
}

Case all_pairs(const std::string& name, const std::string& topology, const std::string& options,
               Testpmd& testpmd, int rounds, double seconds = trial_seconds) {
    const LabNetwork lab(fmt::format("'{}' {}{}", topology, options, without_hosts));
    Case measured{name, "M hops/s", 1e6};
    measured.remark = fmt::format("{}, all pairs, {}",
                                  std::filesystem::path(topology).filename().string(), options);
    take_turns(measured, {hops_subject("waypost", lab, seconds), testpmd_subject(testpmd)}, rounds,
               false);
    return measured;
}

void measure_backbone(Report& report, Testpmd& testpmd, int rounds) {
    const std::string& given = report.choices().backbone;
    const std::string file = given.empty() ? write_backbone() : given;
    const Graph graph = load_topology(file).graph;
    const bool wants_slowest = report.wants("backbone-slowest");
    std::vector<Case> schemes;
    for (const Scheme& scheme : all_schemes()) {
        const std::string name = "backbone-" + scheme.name;
        if (scheme.applies(graph) && (report.wants(name) || wants_slowest)) {
            schemes.push_back(all_pairs(name, file, "--scheme " + scheme.name, testpmd, rounds));
            report.add(schemes.back());
        }
    }
    if (wants_slowest) {
        report.add(worst_of(schemes, "testpmd", "backbone-slowest"));
    }
    // The longest route's delay counts as part of a trial, and must be a small one.
    for (const auto& [name, options, seconds] :
         {std::tuple("backbone-multipath", "--multipath", trial_seconds),
          {"backbone-count-hops", "--count-hops", trial_seconds},
          {"backbone-geo", "--delay geo --rate 100Gbit", 1.0}}) {
        if (report.wants(name)) {
            report.add(all_pairs(name, file, std::string("--scheme shortest ") + options, testpmd,
                                 rounds, seconds));
        }
    }
}

void measure_large(Report& report, Testpmd& testpmd, int rounds) {
    const Choices& choices = report.choices();
    if (!choices.large.empty() && report.wants("large")) {
        report.add(
            all_pairs("large", choices.large, "--scheme " + choices.large_scheme, testpmd, rounds));
    }
}

void measure_workers(Report& report, int rounds) {
    if (!report.wants("two workers")) {
        return;
    }
    const std::string plan = "torus:32x32 --scheme shortest" + without_hosts;
    const LabNetwork one(plan);
    const LabNetwork two(plan + " --workers 2");
    Case measured{"two workers", "M hops/s", 1e6, {}, "torus:32x32, all pairs"};
    take_turns(measured, {hops_subject("waypost", two), hops_subject("one-worker", one)}, rounds,
               false);
    report.add(measured);
}

void measure_hosts(Report& report, int rounds) {
    if (!report.wants("tcp") && !report.wants("ping")) {
        return;
    }
    const LabNetwork memory("path:5 --dataplane memory");
    const KernelNetwork kernel(make_plan(generate("path:5", 1), "shortest"));
    const LabNetwork xdp("path:5 --dataplane xdp");
    const LabNetwork dpdk("path:5 --dataplane dpdk");
    std::vector<Subject> transfers;
    std::vector<Subject> pings;
    for (const auto& [name, network] : {std::pair<const char*, const Network*>("waypost", &memory),
                                        {"kernel", &kernel},
                                        {"xdp", &xdp},
                                        {"dpdk", &dpdk}}) {
        const Network& each = *network;
        transfers.emplace_back(name, [&each] { return each.tcp(0, 4, 1).at(0); });
        pings.emplace_back(name, [&each] { return 1 / each.round_trip(0, 4, 11, 0.02); });
    }
    Case tcp{"tcp", "Gbit/s", 1e9, {}, "iperf3 across path:5"};
    take_turns(tcp, transfers, rounds, false);
    report.add(tcp);
    Case ping{"ping", "round trips/ms", 1e3, {}, "across path:5, 20 ms apart"};
    take_turns(ping, pings, rounds, false);
    report.add(ping);
}

// What the numbers given to the lab allow.
Subject constant(const char* name, double rate) {
    return {name, [rate] { return rate; }};
}

void measure_slow_path(Report& report, int rounds) {
    if (!report.wants("delay") && !report.wants("rate") && !report.wants("two flows")) {
        return;
    }
    const LabNetwork path("path:4 --dataplane memory --delay 5ms");
    if (report.wants("delay")) {
        Case ping{"delay", "round trips/s", 1, {}, "ping across three links of 5 ms"};
        take_turns(ping,
                   {{"waypost", [&] { return 1 / path.round_trip(0, 3, 11, 0.05); }},
                    constant("ideal", 1 / 0.03)},
                   rounds, false);
        ping.facts["milliseconds"] = 1e3 / ping.median("waypost");
        report.add(ping);
    }
    path.ask("lab link set 1 2 --rate 100Mbit");
    if (report.wants("rate")) {
        Case one{"rate", "Mbit/s", 1e6, {}, "TCP through a link of 100 Mbit/s on that path"};
        take_turns(
            one,
            {{"waypost", [&] { return path.tcp(0, 3, 3, 1, 1).at(0); }}, constant("link", 1e8)},
            rounds / 3, false);
        report.add(one);
    }
    if (report.wants("two flows")) {
        Case two{"two flows", "Mbit/s", 1e6, {}, "the slower of two TCP flows through that link"};
        take_turns(two,
                   {{"waypost", [&] { return std::ranges::min(path.tcp(0, 3, 6, 2, 2)); }},
                    constant("link", 1e8)},
                   rounds / 3, false);
        report.add(two);
    }
}

Case tcp_at_rate(const std::string& name, int links, int gigabits, int rounds) {
    const LabNetwork path(
        fmt::format("path:{} --dataplane memory --delay 100us --rate {}Gbit", links + 1, gigabits));
    Case measured{name, "Gbit/s", 1e9};
    measured.remark = fmt::format("TCP through {} links of {} Gbit/s and 0.1 ms", links, gigabits);
    take_turns(measured,
               {{"waypost", [&] { return path.tcp(0, links, 1, 1, 1).at(0); }},
                constant("link", 1e9 * gigabits)},
               rounds / 3, false);
    return measured;
}

void measure_rates(Report& report, int rounds) {
    if (report.wants("10 Gbit/s")) {
        report.add(tcp_at_rate("10 Gbit/s", 3, 10, rounds));
    }
    const bool wants_worst = report.wants("tcp-rate-worst");
    std::vector<Case> rates;
    for (int gigabits = 1; gigabits <= 10; ++gigabits) {
        const std::string name = fmt::format("tcp-rate-{}Gbit", gigabits);
        if (report.wants(name) || wants_worst) {
            report.add(rates.emplace_back(tcp_at_rate(name, 4, gigabits, rounds)));
        }
    }
    if (wants_worst) {
        report.add(worst_of(rates, "link", "tcp-rate-worst"));
    }
}

void measure_loss(Report& report, int rounds) {
    if (!report.wants("tcp-loss")) {
        return;
    }
    const std::string path = "path:5 --dataplane memory --delay 100us";
    const LabNetwork clean(path);
    const LabNetwork lossy(path);
    lossy.ask("lab link set 1 2 --loss 0.000001");
    Case measured{"tcp-loss", "Gbit/s", 1e9};
    measured.remark = "TCP through 4 links of 0.1 ms, one of which loses a frame in a million";
    take_turns(measured,
               {{"waypost", [&] { return lossy.tcp(0, 4, 1, 1, 1).at(0); }},
                {"no-loss", [&] { return clean.tcp(0, 4, 1, 1, 1).at(0); }}},
               rounds / 3, false);
    report.add(measured);
}

void measure_delayed_hops(Report& report, int rounds) {
    if (!report.wants("delayed links")) {
        return;
    }
    const std::string plan = "torus:10x10 --scheme shortest" + without_hosts;
    const LabNetwork plain(plan);
    const LabNetwork delayed(plan + " --delay 1ms");
    Case hops{"delayed links", "M hops/s", 1e6, {}, "torus:10x10, all pairs, 1 ms on every link"};
    take_turns(hops, {hops_subject("waypost", delayed), hops_subject("no-delay", plain)}, rounds,
               false);
    report.add(hops);
}

// The first subject is the small lab, so the ratio says how many times as long the large one takes.
void measure_commands_by_size(Report& report, int rounds) {
    if (!report.wants("lab-link-set") && !report.wants("lab-trace")) {
        return;
    }
    const LabNetwork small("powerlaw:1000 --scheme landmark" + without_hosts);
    const LabNetwork large("powerlaw:100000 --scheme landmark" + without_hosts);
    const auto measure = [&](const std::string& name, const std::string& remark,
                             const std::function<std::string(const LabNetwork&)>& command) {
        Case measured{name, "a second", 1, {}, remark + ", in labs of two sizes"};
        take_turns(measured,
                   {{"1000-nodes", [&] { return 1 / small.time_of(command(small)); }},
                    {"100000-nodes", [&] { return 1 / large.time_of(command(large)); }}},
                   3 * rounds);
        report.add(measured);
    };
    std::map<const LabNetwork*, std::string> neighbors;
    for (const LabNetwork* lab : {&small, &large}) {
        neighbors[lab] = lab->ask("lab trace 999 1").at("path").at(1);
    }
    int changes = 0;
    measure("lab-link-set", "another delay for one link", [&](const LabNetwork& lab) {
        return fmt::format("lab link set 999 {} --delay {}us", neighbors.at(&lab), ++changes);
    });
    measure("lab-trace", "the path of one frame",
            [](const LabNetwork&) { return "lab trace 999 1"; });
}

}  // namespace

void run_network(Report& report, bool quick) {
    isolate();
    const int rounds = quick ? 3 : 9;
    {
        Testpmd testpmd(write_frames("peer", Transit("interval", 512).encoded(1)));
        measure_one_pair(report, testpmd, rounds);
        measure_hops(report, testpmd, rounds);
        measure_backbone(report, testpmd, rounds);
        measure_large(report, testpmd, rounds);
    }
    measure_outside(report, rounds);
    measure_workers(report, rounds);
    measure_hosts(report, rounds);
    measure_slow_path(report, rounds);
    measure_rates(report, rounds);
    measure_loss(report, rounds);
    measure_delayed_hops(report, rounds);
    measure_commands_by_size(report, rounds);
    measure_experiments(report, rounds);
    measure_failover(report, rounds);
}

}  // namespace waypost::bench
