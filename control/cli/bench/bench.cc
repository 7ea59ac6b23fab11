// `bench`: throughput and latency of a lab, or of a device between two interfaces.
#include <unistd.h>

#include <chrono>
#include <nlohmann/json.hpp>

#include "control/cli/bench/matrix.h"
#include "control/cli/bench/options.h"
#include "control/cli/bench/results.h"
#include "control/cli/bench/table.h"
#include "control/cli/commands.h"
#include "control/cli/invocation.h"
#include "control/cli/output.h"
#include "control/cli/provenance.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/report/bench_page.h"
#include "control/system/process.h"
#include "control/topology/units.h"

namespace waypost::cli {
namespace {

using Json = nlohmann::ordered_json;
using traffic::Measurement;

// A search does not know how many trials it will take, so this tells the last one: on a terminal in
// a line that it rewrites, and elsewhere in a note every few seconds.
class TrialProgress {
public:
    TrialProgress() = default;
    TrialProgress(const TrialProgress&) = delete;
    ~TrialProgress() { rewrite(""); }

    void begin(const std::string& size, std::uint32_t run, std::uint32_t runs) {
        task_ = "size " + size + (runs > 1 ? fmt::format(", run {} of {}", run + 1, runs) : "");
        trials_ = 0;
    }

    void show(const traffic::Trial& trial) {
        const std::string text =
            fmt::format("{}, trial {}: {:.0f} frames a second lost {:.3g}%", task_, ++trials_,
                        trial.offered_rate, 100 * trial.loss());
        rewrite(text);
        if (!on_terminal_ && Clock::now() > last_note_ + std::chrono::seconds(5)) {
            last_note_ = Clock::now();
            note(text);
        }
    }

private:
    using Clock = std::chrono::steady_clock;

    void rewrite(const std::string& text) {
        if (on_terminal_) {
            std::fprintf(stderr, "\r%*s\r%s", static_cast<int>(shown_), "", text.c_str());
            shown_ = text.size();
        }
    }

    bool on_terminal_ = isatty(STDERR_FILENO) != 0;
    Clock::time_point last_note_ = Clock::now();
    std::string task_;
    std::size_t shown_ = 0;
    int trials_ = 0;
};

// Without --demands, it has only its rig.
traffic::MatrixRig set_up(const BenchOptions& options) {
    if (options.demands.given()) {
        return set_up_matrix(options.lab, options.demands, options.plan.topology());
    }
    if (options.all_pairs) {
        return {traffic::all_pairs_rig(options.lab, options.plan.seed())};
    }
    if (const std::vector<std::string>& nodes = options.nodes; !nodes.empty()) {
        return {traffic::lab_rig(options.lab, nodes[0], {nodes.begin() + 1, nodes.end()})};
    }
    traffic::Rig rig = traffic::interface_rig(options.plan.load(), options.bench);
    rig.subject.topology = file_title(options.plan.argument());
    return {std::move(rig)};
}

// Takes the measurements, and gathers them as JSON.
class Session {
public:
    Session(const BenchOptions& options, traffic::MatrixRig& matrix, traffic::Method method)
        : options_(options), matrix_(matrix), rig_(matrix.rig), method_(std::move(method)) {
        method_.on_trial = [this](const traffic::Trial& trial) { progress_.show(trial); };
        results_ = {{"path", rig_.description}, {"line_rate_gbps", rig_.line_rate / 1e9},
                    {"link", rig_.link},        {"destinations", rig_.destinations},
                    {"pairs", rig_.pairs},      {"trials", Json::array()},
                    {"busiest_links", nullptr}};
    }
    Session(const Session&) = delete;

    void play_demands(const std::string& size) {
        std::vector<traffic::Played> runs;
        std::vector<Json> rows;
        for (std::uint32_t run = 0; run < options_.repeat; ++run) {
            progress_.begin(size, run, options_.repeat);
            const traffic::Played& played = runs.emplace_back(
                traffic::play(matrix_, options_.scale, traffic::parse_size(size), method_));
            rows.push_back(row_of(rig_, size, "demands", played.frames,
                                  finding_of(rig_, played.frames, played.trial)));
        }
        std::ranges::sort(runs, {}, [](const auto& run) { return run.trial.received_rate(); });
        const traffic::Played& middle = runs[runs.size() / 2];
        results_["trials"].push_back(median_row(rows, rows.size()));
        results_["busiest_links"] = busiest_links(rig_, middle.trial);
        results_["demands"] = matrix_json(matrix_, middle, options_.scale);
    }

    void measure_size(const std::string& size) {
        const bool climbs = !options_.html.empty() && !results_.contains("latency_by_load");
        std::vector<Measurement> runs;
        for (std::uint32_t run = 0; run < options_.repeat; ++run) {
            progress_.begin(size, run, options_.repeat);
            runs.push_back(traffic::measure(rig_, traffic::parse_size(size), method_));
        }
        for (const Json& row : rows_of(rig_, size, runs, method_, remarks_)) {
            results_["trials"].push_back(row);
        }
        if (results_["busiest_links"].is_null()) {
            std::ranges::sort(runs, {},
                              [](const auto& run) { return run.highest.trial.received_rate(); });
            results_["busiest_links"] = busiest_links(rig_, runs[runs.size() / 2].highest.trial);
        }
        if (climbs) {
            std::ranges::sort(runs, {}, &Measurement::carried);
            climb(size, runs[runs.size() / 2]);
        }
    }

    Json finish() {
        add_subject(results_, rig_, method_);
        results_["options"]["repeat"] = options_.repeat;
        add_provenance(results_, method_.seed);
        const std::vector<std::string> general = remarks_on(results_);
        remarks_.insert(remarks_.end(), general.begin(), general.end());
        results_["remarks"] = remarks_;
        return results_;
    }

private:
    void climb(const std::string& size, const Measurement& found) {
        std::vector<std::vector<Json>> steps(traffic::load_steps.size());
        for (std::uint32_t run = 0; run < options_.repeat; ++run) {
            progress_.begin(size + " at rising loads", run, options_.repeat);
            auto step = steps.begin();
            for (const traffic::Finding& finding : traffic::climb_load(rig_, found, method_)) {
                (step++)->push_back(row_of(rig_, size, "load", found, finding));
            }
        }
        for (const std::vector<Json>& rows : steps) {
            results_["latency_by_load"].push_back(median_row(rows, rows.size()));
        }
    }

    const BenchOptions& options_;
    traffic::MatrixRig& matrix_;
    traffic::Rig& rig_;
    traffic::Method method_;
    TrialProgress progress_;
    Json results_;
    std::vector<std::string> remarks_;
};

Json take_measurements(const BenchOptions& options) {
    traffic::Method method = options.method();
    traffic::MatrixRig matrix = set_up(options);
    traffic::Rig& rig = matrix.rig;
    options.check_against(rig);
    rig.line_rate = options.gigabits > 0 ? 1e9 * options.gigabits : rig.line_rate;
    std::ranges::for_each(rig.warnings, note);
    if (!options.measures_sizes()) {
        method.steps = 0;
    }
    if (rig.on_hardware && !invocation().has("--hold") && !invocation().has("--seconds")) {
        method.hold = 60;
    }
    std::vector<std::string> sizes = options.sizes;
    if (sizes.empty()) {
        sizes = {"64", "128", "256", "512", "1024", "1280", "1518", "imix"};
    }
    catch_interruptions();
    Session session(options, matrix, method);
    if (options.demands.given()) {
        session.play_demands(options.sizes.empty() ? "imix" : lowercase(sizes[0]));
    }
    for (const std::string& size :
         std::span(sizes).first(options.measures_sizes() ? sizes.size() : 0)) {
        session.measure_size(lowercase(size));
    }
    return session.finish();
}

int run(BenchOptions& options) {
    options.bench.on_dpdk = options.dataplane == "dpdk";
    options.bench.forwarder.eal = eal_words(options.eal);
    options.check();
    const Json results = take_measurements(options);
    const bool with_matrix = options.demands.given();
    if (options.json) {
        print_json(results);
    } else if (options.csv) {
        with_matrix ? print_matrix_csv(results["demands"]) : print_csv(results["trials"]);
    } else {
        print_line(fmt::format("{}; line rate {}/s; {}", results["path"].get<std::string>(),
                               rate_text(1e9 * results["line_rate_gbps"].get<double>()),
                               results["machine"].get<std::string>()));
        print_trials(results);
        with_matrix ? print_matrix(results["demands"]) : print_links(results["busiest_links"]);
        print_line();
    }
    for (const std::string remark : results["remarks"]) {
        options.json || options.csv ? note(remark) : print_line(remark);
    }
    if (!options.html.empty()) {
        write_atomically(options.html, bench_page(results, trial_cells(results)));
        note("saved " + options.html);
    }
    return 0;
}

}  // namespace

void add_bench_commands(Command& program) {
    const auto options = std::make_shared<BenchOptions>();
    Command command = program.add(
        "bench", "Measure throughput and latency, in a lab or between two interfaces",
        "sudo waypost bench Seattle Atlanta --size 64\n"
        "  sudo waypost bench Seattle Atlanta --size 64 --preset csit --repeat 5 --html run.html\n"
        "  sudo waypost bench --tx eth1 --rx eth2 --plan ring.plan --through 0 --exit 2");
    options->declare(command);
    command.action([options] { return run(*options); });
}

}  // namespace waypost::cli
