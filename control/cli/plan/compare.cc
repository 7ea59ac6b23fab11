// `compare`: every scheme that applies, side by side.
#include <filesystem>
#include <nlohmann/json.hpp>
#include <span>

#include "control/cli/commands.h"
#include "control/cli/demand_source.h"
#include "control/cli/output.h"
#include "control/cli/provenance.h"
#include "control/cli/sources.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/plan/foreign.h"
#include "control/report/figures.h"
#include "control/report/page.h"
#include "control/topology/load.h"

namespace waypost::cli {
namespace {

struct CompareOptions {
    TopologySource source;
    DemandSource demands;
    std::string schemes;
    std::vector<std::string> plans;
    std::uint64_t sample = 0;
    std::string html;
    bool protect = false;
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
    if (comparison.traffic) {
        const std::vector<std::vector<std::string>> loads = traffic_rows(graph, comparison);
        TextTable traffic(loads[0]);
        for (const std::vector<std::string>& row : std::span(loads).subspan(1)) {
            traffic.add(row);
        }
        print_line();
        print_line(traffic_scope(graph, *comparison.traffic));
        traffic.print();
    }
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
        if (measures.failures && !measures.failures->complaint.empty()) {
            note(measures.scheme + ": " + measures.failures->complaint);
        }
        if (!measures.limit.empty()) {
            note(measures.scheme + ": " + measures.limit);
        }
    }
    for (const auto& [name, reason] : comparison.left_out) {
        note(reason);
    }
}

// Demands may count nodes by their place in the file, so they are read before any node is left out.
std::pair<Graph, std::shared_ptr<const Traffic>> load(const CompareOptions& options,
                                                      std::optional<Plan>& plan) {
    if (!options.demands.given()) {
        return {options.source.load(&plan), nullptr};
    }
    if (options.demands.path() == "-" && options.source.argument() == "-") {
        throw InputError("the topology and the demands cannot both come from standard input");
    }
    const Graph whole = options.source.load_whole(&plan).graph;
    Topology part = {whole};
    keep_largest_component(part);
    for (const std::string& text : part.notes) {
        note(text);
    }
    auto traffic = std::make_shared<const Traffic>(
        options.demands.load(whole, part.graph, options.source.options()));
    return {std::move(part.graph), std::move(traffic)};
}

std::vector<GivenPlan> given_plans(const CompareOptions& options, std::optional<Plan> first,
                                   const Graph& graph) {
    const auto name_of = [](const std::string& path) {
        return std::filesystem::path(file_title(path)).filename().string();
    };
    std::vector<GivenPlan> plans;
    if (first && first->graph.size() == graph.size()) {
        plans.push_back({name_of(options.source.argument()), fitted_to(std::move(*first), graph)});
    } else if (first) {
        note("the plan itself has no row, since its topology is not connected");
    }
    for (const std::string& path : options.plans) {
        Plan plan = load_saved_plan(path);
        try {
            plans.push_back({name_of(path), fitted_to(std::move(plan), graph)});
        } catch (const InputError& error) {
            throw InputError("{} is a plan of another topology: {}; label {} to compare it here",
                             file_title(path), error.what(), file_title(options.source.argument()));
        }
    }
    return plans;
}

nlohmann::ordered_json provenance(const CompareOptions& options, const Graph& graph,
                                  const Comparison& comparison) {
    using Json = nlohmann::ordered_json;
    Json given = {{"schemes", Json::array()}, {"pairs", comparison.pairs}};
    for (const Measures& measures : comparison.schemes) {
        measures.given.empty() ? given["schemes"].push_back(measures.scheme)
                               : given["plans"].push_back(measures.given);
    }
    for (const TextOption& option : text_options()) {
        if (const std::string& value = options.source.options().*option.field; !value.empty()) {
            given[option.name] = value;
        }
    }
    if (options.protect) {
        given["protect"] = true;
    }
    if (options.demands.given()) {
        given["demands"] = file_title(options.demands.path());
    }
    Json facts = {{"topology",
                   {{"name", file_title(options.source.argument())},
                    {"nodes", graph.size()},
                    {"links", graph.link_count()}}},
                  {"options", given}};
    add_provenance(facts, options.source.options().seed);
    return facts;
}

int compare(const CompareOptions& options) {
    if (options.json && options.csv) {
        throw InputError("give either --json or --csv");
    }
    std::vector<std::string> inputs = options.plans;
    inputs.insert(inputs.end(), {options.source.argument(), options.demands.path()});
    require_page_destination(options.html, inputs);
    std::optional<Plan> first;
    const auto [graph, traffic] = load(options, first);
    Page page(graph, std::filesystem::path(file_title(options.source.argument())).filename());
    ComparisonOptions settings{.sample = options.sample,
                               .seed = options.source.options().seed,
                               .traffic = traffic,
                               .plans = given_plans(options, std::move(first), graph),
                               .protect = options.protect};
    for (const std::string& name : split(options.schemes, ',')) {
        settings.schemes.emplace_back(trimmed(name));
    }
    if (!options.html.empty()) {
        settings.on_plan = [&](const Plan& plan) { page.add_plan(plan); };
    }
    const Comparison comparison = compare_schemes(graph, std::move(settings));
    const nlohmann::ordered_json made_by = provenance(options, graph, comparison);
    if (options.json) {
        nlohmann::ordered_json result = comparison_json(graph, comparison);
        result.update(made_by);
        print_json(result);
    } else if (options.csv) {
        print_raw(comparison_csv(graph, comparison));
    } else {
        print_table(graph, comparison);
    }
    if (traffic && (options.json || options.csv) &&
        traffic->capacities.known() < graph.link_count()) {
        note(traffic_scope(graph, *traffic));
    }
    print_notes(comparison);
    if (!options.html.empty()) {
        write_atomically(options.html, page.html(comparison, made_by));
        note("saved " + options.html);
    }
    return 0;
}

}  // namespace

void add_compare_commands(Command& program) {
    const auto options = std::make_shared<CompareOptions>();
    Command command = program.add("compare", "Measure every scheme that applies, side by side",
                                  "waypost compare examples/abilene.graphml --html abilene.html");
    options->source.declare(command);
    options->demands.declare(command, "Also measure the load of this traffic matrix");
    command.option("--schemes", options->schemes, "Only these, as in dfs,landmark")
        .option("--plan", options->plans, "Also these plans, such as those of your own scheme")
        .takes_several()
        .shown_as("FILE")
        .option("--sample", options->sample,
                "How many pairs to route (default: all, up to 500 nodes)")
        .option("--html", options->html, "Also save a page with the topology and charts here")
        .shown_as("FILE")
        .flag("--protect", options->protect,
              "Give each plan detours, and measure their bytes and the stretch after a cut")
        .flag("--json", options->json, "Print JSON")
        .flag("--csv", options->csv, "Print CSV")
        .action([options] { return compare(*options); });
}

}  // namespace waypost::cli
