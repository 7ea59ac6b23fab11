#include "control/cli/sources.h"

#include <filesystem>
#include <variant>

#include "control/cli/output.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/core/unpack.h"
#include "control/experiment/file.h"
#include "control/plan/detours.h"
#include "control/plan/plan_file.h"
#include "control/schemes/registry.h"
#include "control/topology/link_values.h"
#include "control/topology/load.h"

namespace waypost::cli {
namespace {

using Input = std::variant<Topology, Plan>;

Input load_input(const std::string& argument, const ReadOptions& options) {
    if (!names_a_file(argument)) {
        return load_topology(argument, options);
    }
    Unpacked file = unpack_topology(read_file(argument), file_title(argument), options);
#if WAYPOST_WITH_XDP
    if (options.format.empty() && experiment::is_lab_file(file.bytes)) {
        throw InputError(
            "{} is a lab file, for `waypost run` and `waypost lab up`; give the topology that it "
            "names",
            file_title(argument));
    }
#endif
    if (!looks_like_plan(file.bytes)) {
        return parse_topology(std::move(file), options);
    }
    Plan plan = parse_plan(std::move(file.bytes), file.source);
    if (!options.cost.empty()) {
        if (const std::string text = set_costs(plan.graph, options.cost); !text.empty()) {
            note(text);
        }
    }
    return plan;
}

Input with_copy_in(std::optional<Plan>* copy, Input input) {
    if (const Plan* plan = std::get_if<Plan>(&input); plan != nullptr && copy != nullptr) {
        *copy = *plan;
    }
    return input;
}

Topology topology_of(Input input) {
    if (Plan* plan = std::get_if<Plan>(&input)) {
        return {std::move(plan->graph), "plan"};
    }
    return std::get<Topology>(std::move(input));
}

Topology with_notes_printed(Topology topology) {
    for (const std::string& text : topology.notes) {
        note(text);
    }
    return topology;
}

Graph connected_graph_of(Input input) {
    Topology topology = topology_of(std::move(input));
    keep_largest_component(topology);
    return with_notes_printed(std::move(topology)).graph;
}

bool holds_only_a_plan(const std::string& path) {
    try {
        const Unpacked file = unpack_member(read_file(path), path, {});
        return file.source == path && looks_like_plan(file.bytes);
    } catch (const InputError&) {
        return false;
    }
}

}  // namespace

void TopologySource::declare(Command& command, const std::string& name, const std::string& help,
                             bool required) {
    (name.starts_with('-') || !required ? command.option(name, argument_, help)
                                        : command.required(name, argument_, help))
        .shown_as("PLAN");
    Command reading = command.group("Topology options");
    for (const TextOption& option : text_options()) {
        std::string& value = options_.*option.field;
        if (option.choices.empty()) {
            reading.option("--" + option.name, value, option.help);
        } else {
            reading.choice("--" + option.name, value, option.choices, option.help);
        }
    }
    reading.option("--seed", options_.seed, "The seed of every random choice");
}

Topology TopologySource::load_whole(std::optional<Plan>* plan) const {
    return with_notes_printed(topology_of(with_copy_in(plan, load_input(argument_, options_))));
}

Graph TopologySource::load(std::optional<Plan>* plan) const {
    return connected_graph_of(with_copy_in(plan, load_input(argument_, options_)));
}

void PlanSource::declare(Command& command, const std::string& name, bool required) {
    topology_.declare(command, name,
                      "A topology file, - for standard input, a generator such as ring:8, or a "
                      "saved plan",
                      required);
    Command labeling = command.group("Scheme options");
    labeling
        .option("--scheme", scheme_,
                "How to label a topology; `waypost schemes` lists them (default: shortest)")
        .shown_as("NAME")
        .suggest(scheme_names())
        .flag("--protect", protect_, "Give each port a detour, for when its link is down");
    for (const SchemeOption& option : all_scheme_options()) {
        if (option.is_flag) {
            labeling.flag("--" + option.name, flags_[option.name], option.help);
        } else {
            labeling.option("--" + option.name, values_[option.name], option.help)
                .shown_as("VALUE");
        }
    }
}

Settings PlanSource::given_settings() const {
    Settings settings = values_;
    std::erase_if(settings, [](const auto& setting) { return setting.second.empty(); });
    for (const auto& [name, is_set] : flags_) {
        if (is_set) {
            settings[name] = "true";
        }
    }
    return settings;
}

Graph PlanSource::load_topology() const {
    if (!scheme_.empty()) {
        find_scheme(scheme_);
    }
    return topology_.load();
}

Plan PlanSource::load() const {
    return load(argument());
}

std::optional<Plan> PlanSource::load_if_given() const {
    if (!argument().empty()) {
        return load();
    }
    if (protect_) {
        throw InputError("--protect adds detours to a plan; name one, or its topology, before it");
    }
    if (!scheme_.empty() || !given_settings().empty() || !topology_.options().cost.empty()) {
        throw InputError("--scheme and its options label a topology; name one before them");
    }
    return std::nullopt;
}

Plan PlanSource::load(const std::string& argument) const {
    bool was_protected = false;
    Plan plan = load_tables(argument, was_protected);
    if (protect_ || (was_protected && !plan.is_protected())) {
        protect(plan);
        note_unprotected_links(plan);
    }
    return plan;
}

Plan PlanSource::load_tables(const std::string& argument, bool& was_protected) const {
    const Scheme& scheme = find_scheme(scheme_.empty() ? "shortest" : scheme_);
    Settings settings = given_settings();
    Input input = load_input(argument, topology_.options());
    if (Plan* saved = std::get_if<Plan>(&input)) {
        was_protected = saved->is_protected();
        if (settings.empty() && (scheme_.empty() || scheme.name == saved->scheme)) {
            if (topology_.options().cost.empty()) {
                return std::move(*saved);
            }
            if (known_scheme(saved->scheme) == nullptr) {
                throw InputError(
                    "new costs need new tables, and '{}' is no scheme that can make them; leave "
                    "out --cost, or add --scheme",
                    excerpt(saved->scheme));
            }
            note(fmt::format("{} is a plan already; labeling it afresh with the new costs",
                             file_title(argument)));
            return make_plan(std::move(saved->graph), saved->scheme, saved->settings);
        }
        if (scheme_.empty()) {
            throw InputError(
                "{} is a plan already; leave out --{}, or add --scheme to label its "
                "topology afresh",
                file_title(argument), settings.begin()->first);
        }
        note(fmt::format("{} is a plan already; labeling its topology afresh with {}",
                         file_title(argument), scheme.name));
    }
    if (seed() != ReadOptions().seed) {
        settings["seed"] = std::to_string(seed());
    }
    Graph graph = connected_graph_of(std::move(input));
    if (scheme.quadratic && graph.size() > most_nodes_for_quadratic) {
        note(
            fmt::format("{} searches from every node, so {} nodes can take hours and gigabytes; "
                        "--scheme landmark is made for this size",
                        scheme.name, graph.size()));
    }
    return make_plan(std::move(graph), scheme.name, settings);
}

void note_unprotected_links(const Plan& plan) {
    constexpr std::size_t most_named = 8;
    const std::vector<Cut> links =
        plan.is_protected() ? unprotected_links(plan) : std::vector<Cut>();
    std::vector<std::string> names;
    for (const auto& [a, b] : std::span(links).first(std::min(links.size(), most_named))) {
        names.push_back(plan.graph.id(a) + " - " + plan.graph.id(b));
    }
    if (!links.empty()) {
        note(fmt::format("the way round does not fit a header for {}, left unprotected: {}{}",
                         counted(links.size(), "link"), joined(names),
                         links.size() > most_named ? ", ...; `waypost show` lists them all" : ""));
    }
}

Plan load_saved_plan(const std::string& path) {
    Unpacked file = unpack_member(read_file(path), file_title(path), {});
    return parse_plan(std::move(file.bytes), file.source);
}

void require_plan_destination(const std::string& output, const std::string& input) {
    if (output.empty() || output == "-") {
        throw InputError("-o needs the name of a file; `waypost show --json` prints a plan");
    }
    std::error_code missing;
    if (std::filesystem::equivalent(output, input, missing) && !holds_only_a_plan(input)) {
        throw InputError("the plan would replace {}, which is no plan; give -o another name",
                         input);
    }
}

}  // namespace waypost::cli
