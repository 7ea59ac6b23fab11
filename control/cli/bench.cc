// `bench`: throughput and latency of a lab, or of a device between two interfaces.
#include <nlohmann/json.hpp>
#include <numeric>

#include "control/cli/bench_matrix.h"
#include "control/cli/commands.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/report/bench_page.h"
#include "control/system/machine.h"
#include "control/system/process.h"
#include "control/traffic/measure.h"

namespace waypost::cli {
namespace {

using Json = nlohmann::ordered_json;
using traffic::Measurement;
using traffic::Trial;

struct Arguments {
    std::vector<std::string> nodes;
    std::string lab = "default";
    PlanSource plan;
    traffic::Bench bench;
    traffic::Method method;
    std::vector<std::string> sizes;
    std::string destinations = "uniform";
    double gigabits = 0;
    std::string seconds;
    std::string dataplane = "xdp";
    std::vector<std::string> eal;
    bool all_pairs = false;
    DemandSource demands;
    double scale = 1;
    std::string html;
    bool json = false;
    bool csv = false;
};

Json row_of(const traffic::Rig& rig, const std::string& size, const char* name,
            const Measurement& found, const Trial& trial) {
    const double rate = trial.received_rate();
    return {{"size", size},
            {"trial", name},
            {"frame_bytes", found.frame_bytes},
            {"mpps", rate / 1e6},
            {"gbps", rate * found.frame_bytes * 8 / 1e9},
            {"line_rate_share", rate / found.line_rate},
            {"offered", static_cast<std::uint64_t>(trial.offered_rate * trial.sent.seconds)},
            {"sent", trial.sent.frames},
            {"received", trial.arrivals.frames},
            {"repeated", trial.arrivals.repeated},
            {"reordered", trial.arrivals.reordered},
            {"latency_p50_us", trial.arrivals.percentile(0.5)},
            {"latency_p99_us", trial.arrivals.percentile(0.99)},
            {"latency_p999_us", trial.arrivals.percentile(0.999)},
            {"generator_limited", trial.generator_limited()},
            {"link", rig.link},
            {"seconds", trial.sent.seconds},
            {"hops", trial.hops > 0 ? Json(trial.hops) : Json()},
            {"hops_per_second", trial.hops > 0 ? Json(trial.per_second(trial.hops)) : Json()}};
}

Json busiest_links(const traffic::Rig& rig, const Trial& trial) {
    constexpr std::size_t shown = 5;
    const std::vector<std::uint64_t>& frames = trial.link_frames;
    std::vector<std::size_t> order(frames.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t link) { return frames[link]; });
    Json links = Json::array();
    for (const std::size_t link : std::span(order).first(std::min(shown, order.size()))) {
        const Identity& from = rig.nodes.at(rig.links[link].first);
        const Identity& to = rig.nodes.at(rig.links[link].second);
        links.push_back({{"from", from.id},
                         {"to", to.id},
                         {"from_name", from.name},
                         {"to_name", to.name},
                         {"frames", frames[link]},
                         {"mpps", trial.per_second(frames[link]) / 1e6},
                         {"share", 1.0 * frames[link] / trial.arrivals.frames}});
    }
    return links;
}

void print_links(const Json& links) {
    TextTable table({"busiest links", "Mpps", "% of frames"});
    for (const Json& link : links) {
        table.add(
            {link["from_name"].get<std::string>() + " -> " + link["to_name"].get<std::string>(),
             fmt::format("{:.3f}", link["mpps"].get<double>()),
             fmt::format("{:.1f}", 100 * link["share"].get<double>())});
    }
    if (!links.empty()) {
        print_line();
        table.print();
    }
}

void print_csv(const Json& rows) {
    for (std::size_t line = 0; line <= rows.size(); ++line) {
        std::vector<std::string> cells;
        for (const auto& [name, value] : rows[line == 0 ? 0 : line - 1].items()) {
            cells.push_back(line == 0           ? name
                            : value.is_string() ? value.get<std::string>()
                            : value.is_null()   ? ""
                                                : value.dump());
        }
        print_line(joined(cells, ","));
    }
}

void print_table(const Json& rows) {
    const bool with_hops = !rows[0]["hops"].is_null();
    constexpr int hops_column = 3;
    std::vector<std::string> cells = {"size",           "trial",    "Mpps",     "Gbit/s",
                                      "% of line rate", "sent",     "received", "p50 us",
                                      "p99 us",         "p99.9 us", ""};
    if (with_hops) {
        cells.insert(cells.begin() + hops_column, "Mhops/s");
    }
    TextTable table(cells);
    for (const Json& row : rows) {
        const auto number = [&](const char* field, int digits, double scale = 1) {
            return fmt::format("{:.{}f}",
                               row[field].is_null() ? 0 : scale * row[field].get<double>(), digits);
        };
        std::vector<std::string> flags;
        if (row["generator_limited"]) {
            flags.emplace_back("generator-limited");
        }
        for (const char* fault : {"repeated", "reordered"}) {
            if (row[fault] > 0) {
                flags.push_back(row[fault].dump() + " " + fault);
            }
        }
        cells = {row["size"] == "imix" ? "imix" : number("frame_bytes", 0),
                 row["trial"],
                 number("mpps", 3),
                 number("gbps", 2),
                 number("line_rate_share", 1, 100),
                 row["sent"].dump(),
                 row["received"].dump(),
                 number("latency_p50_us", 1),
                 number("latency_p99_us", 1),
                 number("latency_p999_us", 1),
                 joined(flags)};
        if (with_hops) {
            cells.insert(cells.begin() + hops_column, number("hops_per_second", 1, 1e-6));
        }
        table.add(cells);
    }
    table.print();
}

Json latency_by_load(traffic::Rig& rig, const std::string& size, const Measurement& found,
                     const traffic::Method& method) {
    Json rows = Json::array();
    for (const Trial& trial : traffic::climb_load(rig, found, method)) {
        rows.push_back(row_of(rig, size, "load", found, trial));
        rows.back()["offered_mpps"] = trial.offered_rate / 1e6;
    }
    return rows;
}

void check_matrix_options(const Arguments& arguments) {
    if (!(arguments.scale >= 1e-15 && arguments.scale <= 1e15) ||
        (arguments.scale != 1 && !arguments.demands.given())) {
        throw InputError("--scale goes with --demands, and is a factor from 1e-15 to 1e15");
    }
    if (arguments.demands.given() &&
        (arguments.all_pairs || !arguments.nodes.empty() || !arguments.bench.transmit.empty() ||
         arguments.destinations != "uniform")) {
        throw InputError(
            "--demands says who sends to whom; leave out nodes, --all-pairs, --destinations and "
            "--tx");
    }
    if (arguments.demands.given() && arguments.sizes.size() > 1 && arguments.html.empty()) {
        throw InputError("--demands are played in frames of one size; give --size once");
    }
    require_page_destination(arguments.html, {arguments.demands.path(), arguments.plan.argument()});
}

// Without --demands, it has only its rig.
traffic::MatrixRig set_up(const Arguments& arguments) {
    if (arguments.demands.given()) {
        traffic::MatrixRig matrix =
            set_up_matrix(arguments.lab, arguments.demands, arguments.plan.topology());
        matrix.rig.line_rate =
            arguments.gigabits > 0 ? 1e9 * arguments.gigabits : matrix.rig.line_rate;
        return matrix;
    }
    const traffic::Bench& bench = arguments.bench;
    const std::vector<std::string>& nodes = arguments.nodes;
    const bool on_interfaces = !bench.transmit.empty() && !bench.receive.empty() &&
                               !bench.through.empty() && !arguments.plan.argument().empty();
    if (int{on_interfaces} + int{!nodes.empty()} + int{arguments.all_pairs} != 1 ||
        (!on_interfaces && !bench.transmit.empty())) {
        throw InputError(
            "name nodes of a lab, or give --all-pairs or --demands, or all of --tx, --rx, --plan "
            "and --through; see `waypost bench --help`");
    }
    traffic::Rig rig =
        on_interfaces ? traffic::interface_rig(arguments.plan.load(), bench)
        : arguments.all_pairs
            ? traffic::all_pairs_rig(arguments.lab, arguments.method.seed)
            : traffic::lab_rig(arguments.lab, nodes[0], {nodes.begin() + 1, nodes.end()});
    rig.line_rate = arguments.gigabits > 0 ? 1e9 * arguments.gigabits : rig.line_rate;
    if (rig.line_rate == 0) {
        throw InputError("the driver does not know its link's speed; give it with --line-rate");
    }
    for (const std::string& warning : rig.warnings) {
        note(warning);
    }
    return {std::move(rig)};
}

int run(Arguments& arguments) {
    if (arguments.json && arguments.csv) {
        throw InputError("give either --json or --csv");
    }
    traffic::Method& method = arguments.method;
    method.seconds =
        arguments.seconds.empty() ? method.seconds : parse_real(arguments.seconds).value_or(0);
    arguments.bench.on_dpdk = arguments.dataplane == "dpdk";
    arguments.bench.forwarder.eal = eal_words(arguments.eal);
    if (!(method.seconds >= 0.01 && method.seconds <= 3600) || method.steps > 20 ||
        !(arguments.gigabits >= 0 && arguments.gigabits <= 10000)) {
        throw InputError(
            "give --seconds from 0.01 to 3600, --steps up to 20, and --line-rate up to 10000");
    }
    method.skewed = arguments.destinations == "skewed";
    method.seed = arguments.plan.seed();
    check_matrix_options(arguments);
    const bool with_matrix = arguments.demands.given();
    const bool with_page = !arguments.html.empty();
    const std::string matrix_size =
        arguments.sizes.empty() ? "imix" : lowercase(arguments.sizes[0]);
    if (with_matrix && !with_page) {
        arguments.sizes.clear();  // no rate is searched for
    } else if (arguments.sizes.empty()) {
        arguments.sizes = {"64", "128", "256", "512", "1024", "1280", "1518", "imix"};
    }
    for (const std::string& size : arguments.sizes) {
        traffic::parse_size(size);
    }
    traffic::MatrixRig matrix = set_up(arguments);
    traffic::Rig& rig = matrix.rig;
    catch_interruptions();
    // RFC 2544 lets a search take short trials, and wants its result held for a minute.
    method.confirming_seconds = rig.on_hardware && arguments.seconds.empty() ? 60 : 0;
    const std::size_t trials = arguments.sizes.size() * (2 * method.steps + 2) +
                               (with_matrix ? 1 : 0) + (with_page ? traffic::load_steps.size() : 0);
    note(
        fmt::format("sending for at most {:g} s",
                    trials * method.seconds + arguments.sizes.size() * traffic::most_confirmations *
                                                  method.confirming_seconds));

    Json rows = Json::array();
    Json links;
    Json more = Json::object();
    if (with_matrix) {
        const traffic::Played played =
            traffic::play(matrix, arguments.scale, traffic::parse_size(matrix_size), method);
        rows.push_back(row_of(rig, matrix_size, "demands", played.frames, played.trial));
        links = busiest_links(rig, played.trial);
        more["demands"] = matrix_json(matrix, played, arguments.scale);
    }
    for (const std::string& size : arguments.sizes) {
        const Measurement found = traffic::measure(rig, traffic::parse_size(size), method);
        for (const auto& [name, trial] : {std::pair{"highest", std::optional(found.highest)},
                                          {"0.5% loss", found.partial_loss},
                                          {"no loss", found.no_loss},
                                          {"half load", found.latency}}) {
            if (trial) {
                rows.push_back(row_of(rig, lowercase(size), name, found, *trial));
            }
        }
        links = links.is_null() ? busiest_links(rig, found.highest) : links;
        if (with_page && !more.contains("latency_by_load")) {
            more["latency_by_load"] = latency_by_load(rig, lowercase(size), found, method);
        }
        if (!found.no_loss && method.steps > 0) {
            note("at size " + size + ", every trial lost frames; more --steps try lower rates");
        }
    }
    Json results = {{"path", rig.description},
                    {"machine", describe_machine()},
                    {"line_rate_gbps", rig.line_rate / 1e9},
                    {"link", rig.link},
                    {"destinations", rig.destinations},
                    {"pairs", rig.pairs},
                    {"trials", rows},
                    {"busiest_links", links}};
    results.update(more);
    if (arguments.json) {
        print_json(results);
    } else if (arguments.csv) {
        with_matrix ? print_matrix_csv(more["demands"]) : print_csv(rows);
    } else {
        print_line(fmt::format("{}; line rate {:g} Gbit/s; {}", rig.description,
                               rig.line_rate / 1e9, describe_machine()));
        print_table(rows);
        with_matrix ? print_matrix(more["demands"]) : print_links(links);
    }
    if (with_page) {
        write_atomically(arguments.html, bench_page(results));
        note("saved " + arguments.html);
    }
    return 0;
}

}  // namespace

void add_bench_commands(Command& program) {
    const auto arguments = std::make_shared<Arguments>();
    Command command = program.add(
        "bench", "Measure throughput and latency, in a lab or between two interfaces",
        "sudo waypost bench Seattle Atlanta --size 64\n"
        "  sudo waypost bench --tx eth1 --rx eth2 --plan ring.plan --through 0 --exit 2");
    traffic::Bench& bench = arguments->bench;
    command
        .option("NODES", arguments->nodes,
                "In a lab: the sender, then its destinations (default: all)")
        .flag("--all-pairs", arguments->all_pairs,
              "In a lab in memory: every node sends to every other")
        .option("--name,--lab", arguments->lab, "The lab")
        .shown_as("LAB")
        .option("--tx", bench.transmit, "The interface or DPDK device to send on")
        .shown_as("DEVICE")
        .option("--rx", bench.receive, "The one to receive on")
        .shown_as("DEVICE")
        .choice("--dataplane", arguments->dataplane, {"xdp", "dpdk"},
                "What drives them, if both are interfaces")
        .option("--workers", bench.forwarder.workers, "DPDK: cores that send and receive")
        .option("--mtu", bench.device_mtu, "DPDK: of its own devices")
        .option("--eal", arguments->eal, "DPDK: EAL options")
        .option("--through", bench.through, "The node that the device between them runs")
        .shown_as("NODE")
        .option("--exit", bench.exit, "Its port towards --rx; frames go to all that lies behind it")
        .option("--epoch", bench.epoch, "Its epoch")
        .option("--mac", bench.mac, "Its MAC address (default: broadcast)")
        .option("--peer", bench.peer, "Its IPv4 address, to send in UDP")
        .option("--local", bench.local, "The address to send UDP from (default: that of --tx)")
        .option("--udp-port", bench.udp_port, "Its UDP port")
        .option("--size", arguments->sizes,
                "Bytes, or imix; may be repeated (default: RFC 2544's and imix)")
        .choice("--destinations", arguments->destinations, {"uniform", "skewed"},
                "Skewed is Zipf's law")
        .option("--seconds", arguments->seconds,
                "Of each trial (default: 0.5, and 60 to confirm a rate on a NIC)")
        .shown_as("X")
        .option("--steps", arguments->method.steps, "Trials in each search for a rate")
        .option("--line-rate", arguments->gigabits,
                "In Gbit/s (default: what the driver says, or 10 in memory)")
        .option("--scale", arguments->scale, "Multiplies the rates of --demands")
        .option("--html", arguments->html, "Also save a page with charts here")
        .shown_as("FILE")
        .flag("--json", arguments->json, "Print JSON")
        .flag("--csv", arguments->csv, "Print CSV")
        .action([arguments] { return run(*arguments); });
    arguments->demands.declare(command, "In a lab in memory, play this traffic matrix");
    arguments->plan.declare(command, "--plan");
}

}  // namespace waypost::cli
