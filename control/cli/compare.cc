// `compare`: every scheme that applies, side by side.
#include <filesystem>
#include <nlohmann/json.hpp>
#include <span>

#include "control/cli/commands.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/report/figures.h"
#include "control/report/page.h"

namespace waypost::cli {
namespace {

struct Options {
    TopologySource source;
    std::string schemes;
    std::uint64_t sample = 0;
    std::string html;
    bool json = false;
    bool csv = false;
};

void print_table(const Graph& graph, const Comparison& comparison) {
    print_line(comparison_scope(graph, comparison));
    const std::vector<std::vector<std::string>> rows = comparison_rows(comparison);
    TextTable table(rows[0]);
    table.add_headings(rows[1]);
    for (const std::vector<std::string>& row : std::span(rows).subspan(2)) {
        table.add(row);
    }
    table.print();
    for (const Curve& curve : comparison.curves) {
        print_line(fmt::format("\"{0} K\" is {0} with --{1} K.", curve.scheme, curve.option));
    }
}

void print_notes(const Comparison& comparison) {
    if (comparison.sampled) {
        note(fmt::format("routes are measured on a sample of {} pairs; --sample sets its size",
                         comparison.pairs));
    }
    for (const Measures& measures : comparison.schemes) {
        if (!measures.limit.empty()) {
            note(measures.scheme + ": " + measures.limit);
        }
    }
    for (const auto& [name, reason] : comparison.left_out) {
        note(reason);
    }
}

int compare(const Options& options) {
    if (options.json && options.csv) {
        throw InputError("give either --json or --csv");
    }
    if (options.html == "-") {
        throw InputError("--html needs the name of a file, because the table is printed too");
    }
    std::error_code missing;
    if (std::filesystem::equivalent(options.html, options.source.argument(), missing)) {
        throw InputError("the page would replace {}; give --html another name", options.html);
    }
    const Graph graph = options.source.load();
    Page page(graph, std::filesystem::path(file_title(options.source.argument())).filename());
    ComparisonOptions settings{.sample = options.sample, .seed = options.source.options().seed};
    for (const std::string& name : split(options.schemes, ',')) {
        settings.schemes.emplace_back(trimmed(name));
    }
    if (!options.html.empty()) {
        settings.on_plan = [&](const Plan& plan) { page.add_plan(plan); };
    }
    const Comparison comparison = compare_schemes(graph, settings);
    if (options.json) {
        print_json(comparison_json(graph, comparison));
    } else if (options.csv) {
        print_raw(comparison_csv(comparison));
    } else {
        print_table(graph, comparison);
    }
    print_notes(comparison);
    if (!options.html.empty()) {
        write_atomically(options.html, page.html(comparison));
        note("saved " + options.html);
    }
    return 0;
}

}  // namespace

void add_compare_commands(Command& program) {
    const auto options = std::make_shared<Options>();
    Command command = program.add("compare", "Measure every scheme that applies, side by side",
                                  "waypost compare examples/abilene.graphml --html abilene.html");
    options->source.declare(command);
    command.option("--schemes", options->schemes, "Only these, as in dfs,landmark")
        .option("--sample", options->sample,
                "How many pairs to route (default: all, up to 500 nodes)")
        .option("--html", options->html, "Also save a page with the topology and charts here")
        .shown_as("FILE")
        .flag("--json", options->json, "Print JSON")
        .flag("--csv", options->csv, "Print CSV")
        .action([options] { return compare(*options); });
}

}  // namespace waypost::cli
