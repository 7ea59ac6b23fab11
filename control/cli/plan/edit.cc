// `edit`: changes a plan by one action or by a script, and reports what each change costs.
#include "control/edit/edit.h"

#include <nlohmann/json.hpp>

#include "control/cli/commands.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/edit/script.h"
#include "control/plan/plan_file.h"

namespace waypost::cli {
namespace {

struct EditOptions {
    PlanSource source;
    std::vector<std::string> action;
    std::string script;
    std::string output;
    bool relabel = false;
    bool json = false;
};

void require_spared(const std::string& input, const EditOptions& options) {
    if (!options.output.empty()) {
        require_plan_destination(options.output, input);
    }
}

Plan after_step(const Plan& plan, const Step& step, const EditOptions& options) {
    const std::string place =
        step.line == 0 ? "" : fmt::format("{}, line {}: ", file_title(options.script), step.line);
    try {
        const Change change = parse_change(step.words, plan.graph, [&](const std::string& other) {
            require_spared(other, options);
            return options.source.load(other);
        });
        Plan result = options.relabel ? relabeled(plan, change) : edited(plan, change);
        if (change.other) {
            const std::string& first = change.other->graph.id(Node(0));
            const std::string& renamed = result.graph.id(Node(plan.graph.size()));
            if (renamed != first) {
                note(fmt::format(
                    "the plans share ids, so the second one's got a prefix: {} is now {}", first,
                    renamed));
            }
        }
        return result;
    } catch (const CannotAbsorb& error) {
        throw InputError("{}{}; --relabel labels the changed network afresh", place, error.what());
    } catch (const InputError& error) {
        throw InputError("{}{}", place, error.what());
    }
}

void print_report(const nlohmann::ordered_json& report) {
    if (report["steps"].size() > 1) {
        TextTable table({"change", "tables", "addresses"});
        for (const nlohmann::ordered_json& step : report["steps"]) {
            table.add(
                {step["change"], step["changed_tables"].dump(), step["changed_addresses"].dump()});
        }
        table.print();
    }
    print_line(fmt::format("{}: changed {} of {} and {} of the existing addresses",
                           report["file"].is_null() ? "not saved (-o FILE saves it)"
                                                    : "saved " + report["file"].get<std::string>(),
                           report["changed_tables"].dump(), counted(report["nodes"], "table"),
                           report["changed_addresses"].dump()));
}

int edit(const EditOptions& options) {
    if (options.action.empty() == options.script.empty()) {
        throw InputError("give either an action or --script FILE; see `waypost edit --help`");
    }
    require_spared(options.source.argument(), options);
    require_spared(options.script, options);
    const std::vector<Step> steps = options.script.empty() ? std::vector<Step>{{0, options.action}}
                                                           : read_script(options.script);
    const Plan original = options.source.load();
    Plan plan = original;
    nlohmann::ordered_json costs;
    for (const Step& step : steps) {
        Plan next = after_step(plan, step, options);
        const EditCost cost = cost_of_edit(plan, next);
        costs.push_back({{"change", joined(step.words, " ")},
                         {"changed_tables", cost.changed_tables},
                         {"changed_addresses", cost.changed_addresses}});
        plan = std::move(next);
    }
    require_sound(plan);
    note_unprotected_links(plan);
    if (plan.scheme != original.scheme && plan.scheme.ends_with(edited_suffix)) {
        note(
            fmt::format("the guarantee of {} may no longer hold, so the scheme is now called {}; "
                        "--relabel would keep it",
                        original.scheme, plan.scheme));
    }
    const EditCost total = cost_of_edit(original, plan);
    nlohmann::ordered_json report = {{"file", nullptr},
                                     {"scheme", plan.scheme},
                                     {"nodes", plan.graph.size()},
                                     {"changed_tables", total.changed_tables},
                                     {"changed_addresses", total.changed_addresses},
                                     {"steps", costs}};
    if (!options.output.empty()) {
        save_plan(plan, options.output);
        report["file"] = options.output;
    }
    if (options.json) {
        print_json(report);
    } else {
        print_report(report);
    }
    return 0;
}

}  // namespace

void add_edit_commands(Command& program) {
    const auto options = std::make_shared<EditOptions>();
    Command command =
        program.add("edit", "Change a plan, and count the tables and addresses that change",
                    "waypost edit examples/abilene.graphml --scheme prefix add-node Miami Atlanta "
                    "-o grown.plan");
    options->source.declare(command);
    command.option("ACTION", options->action, action_synopsis())
        .option("--script", options->script,
                "A file of actions, one to a line; all or none are made")
        .shown_as("FILE")
        .option("-o,--output", options->output, "Where to save the plan; without it, only report")
        .shown_as("FILE")
        .flag("--relabel", options->relabel, "Label the changed network afresh")
        .flag("--json", options->json, "Print JSON")
        .action([options] { return edit(*options); });
}

}  // namespace waypost::cli
