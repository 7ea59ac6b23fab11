// `run`.
#include "control/experiment/run.h"

#include <unistd.h>

#include <chrono>
#include <filesystem>
#include <list>
#include <nlohmann/json.hpp>

#include "control/cli/commands.h"
#include "control/cli/lab/lab_file.h"
#include "control/cli/output.h"
#include "control/cli/provenance.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/json.h"
#include "control/core/text.h"
#include "control/experiment/folder.h"
#include "control/report/run_page.h"
#include "control/system/process.h"

namespace waypost::cli {
namespace {

using RunJson = nlohmann::ordered_json;
using Changes = std::vector<experiment::Setting>;

struct RunArguments : LabArguments {
    std::string file;
    std::string out;
    std::string clock = "real";
    std::vector<std::string> sets;

    bool simulated() const { return clock == "simulated"; }
};

// One for each combination of the values.
std::vector<Changes> changes_of(const std::vector<std::string>& sets) {
    constexpr std::size_t most_runs = 256;
    std::vector<Changes> all = {{}};
    for (const std::string& set : sets) {
        const std::size_t sign = std::min(set.find('='), set.size());
        const std::string key = set.substr(0, sign);
        const std::vector<std::string> values =
            split(set.substr(std::min(sign + 1, set.size())), ',');
        if (key.empty() || values.empty() || std::ranges::count(values, "") > 0) {
            throw InputError(
                "--set takes an option of the lab and its values, such as "
                "scheme=tree,landmark; not '{}'",
                excerpt(set));
        }
        std::vector<Changes> longer;
        for (const Changes& changes : all) {
            for (const std::string& value : values) {
                if (std::ranges::count(changes, key, &experiment::Setting::key) > 0 ||
                    std::ranges::count(values, value) > 1) {
                    throw InputError("--set {} repeats an option or a value; give each once", set);
                }
                longer.push_back(changes);
                longer.back().push_back({key, 0, {value}});
            }
        }
        if (all = std::move(longer); all.size() > most_runs) {
            throw InputError("--set makes more than {} runs; give fewer values", most_runs);
        }
    }
    return all;
}

struct Prepared {
    std::string label;  // such as "scheme=tree", or empty
    std::string lab_name;
    experiment::Experiment experiment;
    experiment::Schedule schedule;
};

Prepared prepare_run(const experiment::Section& file, const RunArguments& arguments,
                     const Changes& changes) {
    UpArguments up;
    up.name = arguments.name.empty() ? fmt::format("run-{}", getpid()) : arguments.name;
    experiment::Experiment experiment = read_experiment(
        file, arguments.simulated() ? Purpose::simulated_run : Purpose::real_run, up, changes);
    std::vector<std::string> parts;
    for (const experiment::Setting& change : changes) {
        parts.push_back(change.key + "=" + change.values[0]);
    }
    return {joined(parts, ","), up.name, std::move(experiment)};
}

// So that nobody takes this machine's limits for the network's.
std::vector<std::string> remarks_on(const RunJson& summary) {
    constexpr double noticeable_milliseconds = 1;
    std::vector<std::string> remarks;
    if (summary["interrupted"] == true) {
        remarks.push_back(
            fmt::format("interrupted at {:.3f} s; what was recorded until then is kept",
                        summary["duration_s"].get<double>()));
    }
    if (const double late = summary["late_ms"]; late > noticeable_milliseconds) {
        remarks.push_back(fmt::format(
            "the forwarder fell up to {:.1f} ms behind its clock, near {:g} s, and delays there "
            "include that; --clock simulated is never late",
            late, summary["late_at_s"].get<double>()));
    }
    if (summary["drops"].contains("queue_full")) {
        remarks.push_back(fmt::format(
            "this machine had no memory for {}, which the network would not have lost; lower the "
            "rates, the delays or the queues",
            counted(summary["drops"]["queue_full"], "frame")));
    }
    for (const RunJson& command : summary["commands"]) {
        if (!command["status"].is_null() && command["status"] != 0) {
            remarks.push_back(fmt::format("{} ended with status {}; its output is in {}",
                                          command["run"][0].get<std::string>(),
                                          command["status"].get<int>(),
                                          command["output"].get<std::string>()));
        }
    }
    return remarks;
}

// Returns what the report shows of it.
RunJson play_run(const Prepared& run, bool simulated, const std::filesystem::path& folder) {
    experiment::Recorder recorder(run.experiment, run.schedule, folder);
    Warnings warnings;
    const auto start = std::chrono::steady_clock::now();
    if (simulated) {
        experiment::simulate(run.experiment, run.schedule, recorder);
    } else {
        experiment::run_in_real_time(run.experiment, run.schedule, run.lab_name, folder, recorder,
                                     warnings);
    }
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    std::ranges::for_each(warnings, note);
    const RunJson summary = recorder.summary(simulated);
    write_atomically(folder / "summary.json", json_text(summary, 1) + "\n");
    const std::vector<std::string> remarks = remarks_on(summary);
    for (const std::string& remark : remarks) {
        note(run.label.empty() ? remark : run.label + ": " + remark);
    }
    return {{"label", run.label},
            {"wall_s", taken.count()},
            {"remarks", remarks},
            {"summary", summary},
            {"picture", recorder.picture()}};
}

void print_runs(const RunJson& runs) {
    constexpr std::size_t most_flows = 20;
    const bool labeled = !runs[0]["label"].get<std::string>().empty();
    std::vector<std::string> headings = {"run",  "flow",   "sent",   "received",
                                         "lost", "p50 ms", "p99 ms", "max ms"};
    TextTable table({headings.begin() + (labeled ? 0 : 1), headings.end()});
    for (const RunJson& run : runs) {
        const RunJson& flows = run["summary"]["flows"];
        const auto add = [&](std::vector<std::string> row) {
            row.insert(row.begin(), labeled ? 1 : 0, run["label"].get<std::string>());
            table.add(row);
        };
        std::uint64_t totals[3] = {};
        for (const RunJson& flow : flows) {
            std::vector<std::string> row = {flow["name"]};
            for (const char* count : {"sent", "received", "lost"}) {
                totals[row.size() - 1] += flow[count].get<std::uint64_t>();
                row.push_back(flow[count].dump());
            }
            for (const char* which : {"p50", "p99", "max"}) {
                const RunJson& delay = flow["delay_ms"][which];
                row.push_back(delay.is_null() ? "" : fmt::format("{:.3f}", delay.get<double>()));
            }
            if (flows.size() <= most_flows) {
                add(row);
            }
        }
        if (flows.size() > most_flows) {
            add({counted(flows.size(), "flow"), std::to_string(totals[0]),
                 std::to_string(totals[1]), std::to_string(totals[2]), "", "", ""});
        }
    }
    if (!runs[0]["summary"]["flows"].empty()) {
        table.print();
    }
}

// Writes the files that are about all runs, and returns the summary of all.
RunJson finish_runs(const RunArguments& arguments, const std::filesystem::path& out, RunJson runs) {
    RunJson facts = {{"file", std::filesystem::path(arguments.file).filename()},
                     {"clock", arguments.clock}};
    add_provenance(facts, runs[0]["summary"]["seed"]);
    RunJson summary = {{"clock", arguments.clock}, {"runs", RunJson::array()}};
    for (const RunJson& run : runs) {
        facts["wall_s"].push_back(run["wall_s"]);
        summary["runs"].push_back(
            {{"set", run["label"]}, {"folder", experiment::folder_name(run["label"])}});
        summary["runs"].back().update(run["summary"]);
    }
    write_atomically(out / "run.json", json_text(facts, 1) + "\n");
    if (arguments.sets.empty()) {
        summary = runs[0]["summary"];
    } else {
        write_atomically(out / "summary.json", json_text(summary, 1) + "\n");
    }
    facts["runs"] = std::move(runs);
    write_atomically(out / "report.html", run_page(facts));
    return summary;
}

int run_experiment(const RunArguments& arguments) {
    if (arguments.out.empty() || arguments.file == "-") {
        throw InputError("give the name of a lab file, and with --out that of a folder");
    }
    const std::filesystem::path out = std::filesystem::absolute(arguments.out);
    const std::filesystem::path source = std::filesystem::absolute(arguments.file);
    const std::vector<Changes> all = changes_of(arguments.sets);
    const experiment::Section file = open_lab_file(arguments.file);
    std::list<Prepared> prepared;
    std::vector<const experiment::Experiment*> experiments;
    for (const Changes& changes : all) {
        experiments.push_back(
            &prepared.emplace_back(prepare_run(file, arguments, changes)).experiment);
    }
    experiment::check_folder(out, source, experiments);
    for (Prepared& run : prepared) {
        run.schedule = experiment::make_schedule(run.experiment);
    }

    catch_interruptions();
    experiment::open_folder(out, source, experiments);
    RunJson runs = RunJson::array();
    for (const Prepared& run : prepared) {
        if (runs.empty() || !interrupted()) {
            const std::filesystem::path folder =
                experiment::open_folder_of_run(out, run.label, run.experiment);
            runs.push_back(play_run(run, arguments.simulated(), folder));
        }
    }
    const RunJson summary = finish_runs(arguments, out, runs);
    if (arguments.json) {
        print_json(summary);
    } else {
        print_runs(runs);
        print_line("wrote " + (std::filesystem::path(arguments.out) / "report.html").string() +
                   ", and the records beside it");
    }
    throw_if_interrupted();
    return 0;
}

}  // namespace

void add_run_commands(Command& program) {
    const auto arguments = std::make_shared<RunArguments>();
    arguments->name.clear();
    program
        .add("run",
             "Play the experiment of a lab file, and record it; this runs the file's commands",
             "waypost run examples/failure.yaml --out failure --clock simulated")
        .required("FILE", arguments->file, "A lab file")
        .required("-o,--out", arguments->out, "The folder for the records and the report")
        .shown_as("DIR")
        .choice("--clock", arguments->clock, {"real", "simulated"},
                "A simulated one gives exact results as fast as it can, but runs no programs")
        .option("--set", arguments->sets, "Repeat the run for each value of an option of the lab")
        .shown_as("KEY=VALUE,VALUE")
        .option("--name,--lab", arguments->name, "Of its lab (default: run- and the process id)")
        .shown_as("LAB")
        .flag("--json", arguments->json, "Print the summary as JSON")
        .action([arguments] { return run_experiment(*arguments); });
}

}  // namespace waypost::cli
