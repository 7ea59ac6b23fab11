// `label`: makes a plan and saves it.
#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "control/cli/commands.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/text.h"
#include "control/plan/detours.h"
#include "control/plan/plan_file.h"
#include "control/plan/structure.h"
#include "control/plan/tables.h"

namespace waypost::cli {
namespace {

struct LabelOptions {
    PlanSource source;
    std::string output;
    bool json = false;
};

int label(const LabelOptions& options) {
    require_plan_destination(options.output, options.source.argument());
    const Plan plan = options.source.load();
    save_plan(plan, options.output);
    double mean = 0;
    std::size_t most = 0;
    for (const Routing& routing : plan.nodes) {
        mean += entry_count(routing);
        most = std::max(most, entry_count(routing));
    }
    mean /= plan.graph.size();
    if (options.json) {
        nlohmann::ordered_json json = {
            {"file", options.output},           {"scheme", plan.scheme},
            {"kind", kind_name(plan.kind)},     {"nodes", plan.graph.size()},
            {"links", plan.graph.link_count()}, {"entries", {{"mean", mean}, {"max", most}}}};
        if (plan.is_protected()) {
            json["unprotected"] = nlohmann::ordered_json::array();
            for (const auto& [a, b] : unprotected_links(plan)) {
                json["unprotected"].push_back(
                    {{"from", plan.graph.id(a)}, {"to", plan.graph.id(b)}});
            }
        }
        print_json(json);
    } else {
        print_line(fmt::format("saved {}: {} on {}, {:.2f} entries a node and at most {}{}",
                               options.output, plan.scheme, counted(plan.graph.size(), "node"),
                               mean, most, plan.is_protected() ? ", with detours" : ""));
    }
    return 0;
}

}  // namespace

void add_label_commands(Command& program) {
    const auto options = std::make_shared<LabelOptions>();
    Command command =
        program.add("label", "Label a topology and save the plan",
                    "waypost label examples/abilene.graphml --cost km -o abilene.plan");
    options->source.declare(command, "TOPO");
    command
        .required("-o,--output", options->output, "Where to save it; as JSON if it ends in .json")
        .shown_as("FILE")
        .flag("--json", options->json, "Print JSON")
        .action([options] { return label(*options); });
}

}  // namespace waypost::cli
