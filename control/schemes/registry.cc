#include "control/schemes/registry.h"

#include <algorithm>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/components.h"

namespace waypost {

#define SCHEME(describe) Scheme describe();
#include "control/schemes/list.inc"
#undef SCHEME

namespace {

bool takes(const Scheme& scheme, const std::string& option) {
    return std::ranges::find(scheme.options, option, &SchemeOption::name) != scheme.options.end();
}

std::string schemes_that_take(const std::string& option) {
    std::vector<std::string> names;
    for (const Scheme& scheme : all_schemes()) {
        if (takes(scheme, option)) {
            names.push_back(scheme.name);
        }
    }
    return joined(names);
}

}  // namespace

const std::vector<Scheme>& all_schemes() {
    static const std::vector<Scheme> schemes = {
#define SCHEME(describe) describe(),
#include "control/schemes/list.inc"
#undef SCHEME
    };
    return schemes;
}

std::vector<std::string> scheme_names() {
    std::vector<std::string> names;
    for (const Scheme& scheme : all_schemes()) {
        names.push_back(scheme.name);
    }
    return names;
}

const Scheme* known_scheme(const std::string& name) {
    const auto found = std::ranges::find(all_schemes(), name, &Scheme::name);
    return found == all_schemes().end() ? nullptr : &*found;
}

const Scheme& find_scheme(const std::string& name) {
    if (const Scheme* scheme = known_scheme(name)) {
        return *scheme;
    }
    throw InputError("there is no scheme '{}' (`waypost schemes` lists them){}", name,
                     did_you_mean(name, scheme_names()));
}

std::vector<SchemeOption> all_scheme_options() {
    std::vector<SchemeOption> options;
    for (const Scheme& scheme : all_schemes()) {
        for (SchemeOption option : scheme.options) {
            if (std::ranges::find(options, option.name, &SchemeOption::name) == options.end()) {
                option.help += " [" + schemes_that_take(option.name) + "]";
                options.push_back(option);
            }
        }
    }
    return options;
}

Settings settings_for(const Scheme& scheme, Settings settings) {
    std::erase_if(settings, [&](const auto& setting) {
        return !takes(scheme, setting.first) && !schemes_that_take(setting.first).empty();
    });
    return settings;
}

Plan blank_plan(Graph graph, const Scheme& scheme, const Settings& settings) {
    if (components(graph).size() != 1) {
        throw InputError("only a connected topology with at least one node can be labeled");
    }
    Plan plan;
    plan.scheme = scheme.name;
    plan.kind = scheme.kind;
    plan.nodes = NodeMap<Routing>(graph.size());
    plan.graph = std::move(graph);
    plan.settings = settings;
    return plan;
}

Plan make_plan(Graph graph, const std::string& name, const Settings& settings) {
    const Scheme& scheme = find_scheme(name);
    const Settings own = settings_for(scheme, settings);
    for (const auto& [option, value] : settings) {
        if (!own.contains(option)) {
            throw InputError("the scheme {} takes no --{}; that is an option of {}", name, option,
                             schemes_that_take(option));
        }
    }
    Plan plan = blank_plan(std::move(graph), scheme, settings);
    const std::string obstacle = scheme.obstacle(plan.graph);
    if (!obstacle.empty()) {
        throw NotApplicable("the scheme {} does not apply: {}", name, obstacle);
    }
    // A name that is unique today may not be when an edit labels the plan afresh.
    if (const Node root = root_setting(plan); root != no_node) {
        plan.settings["root"] = plan.graph.id(root);
    }
    scheme.label(plan);
    return plan;
}

}  // namespace waypost
