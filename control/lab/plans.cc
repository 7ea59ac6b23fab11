#include "control/lab/plans.h"

#include <algorithm>
#include <unordered_map>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/fabric/admission.h"
#include "control/lab/tables.h"
#include "control/plan/detours.h"
#include "control/plan/foreign.h"
#include "control/plan/plan_file.h"
#include "control/schemes/registry.h"
#include "control/schemes/reroute.h"
#include "control/system/machine.h"
#include "control/system/user_namespace.h"
#include "control/topology/components.h"
#include "control/topology/link_values.h"
#include "control/topology/writers.h"

namespace waypost::lab {
namespace {

std::vector<Cut> avoided_links(const State& state, const Graph& graph) {
    const NodeMap<std::uint32_t> hosts = hosts_of(state, graph);
    std::map<std::uint32_t, Node> nodes;
    for (const Node node : graph.nodes()) {
        nodes[hosts[node]] = node;
    }
    std::vector<Cut> cuts;
    for (const Wire& wire : state.wires) {
        if (wire.avoided && wire.stage != Stage::leaving) {
            cuts.emplace_back(nodes.at(wire.ends[0].host), nodes.at(wire.ends[1].host));
        }
    }
    return cuts;
}

// Whether these plans have all links of `usable`, and route over no other.
bool still_serve(std::span<const Plan> plans, const Graph& usable) {
    std::unordered_map<std::string, Node> by_id;
    for (const Node node : usable.nodes()) {
        by_id[usable.id(node)] = node;
    }
    std::size_t kept = 0;
    for (const Plan& plan : plans) {
        const Graph& graph = plan.graph;
        for (const Node node : graph.nodes()) {
            for (const Link& link : graph.links(node)) {
                if (link.to < node) {
                    continue;
                }
                if (usable.port_to(by_id.at(graph.id(node)), by_id.at(graph.id(link.to))) !=
                    no_port) {
                    ++kept;
                } else if (may_route_over(plan, node, link.to)) {
                    return false;
                }
            }
        }
    }
    return kept == usable.link_count();
}

// Returns its hop limit.
std::uint32_t admit_in_place_of(const Plan& whole, Plan& plan) {
    if (whole.is_protected()) {
        protect(plan);
    }
    return admit(plan);
}

// For tables that stay although links are cut. Their detours must keep off those.
void protect_around_cuts(const Graph& usable, Plan& plan) {
    std::unordered_map<std::string, Node> by_id;
    for (const Node node : usable.nodes()) {
        by_id[usable.id(node)] = node;
    }
    std::vector<Cut> cuts;
    for (const Node node : plan.graph.nodes()) {
        for (const Link& link : plan.graph.links(node)) {
            if (usable.port_to(by_id.at(plan.graph.id(node)), by_id.at(plan.graph.id(link.to))) ==
                no_port) {
                cuts.emplace_back(node, link.to);
            }
        }
    }
    protect(plan, cuts);
}

Plans keeping_tables(Plans plans, const Graph& usable) {
    if (plans.whole.is_protected()) {
        if (plans.parts.empty()) {
            plans.parts = {plans.whole};
        }
        for (Plan& part : plans.parts) {
            protect_around_cuts(usable, part);
        }
    }
    return plans;
}

Plan relabeled(const Filter& program, const Plan& whole, const Graph& part,
               std::uint32_t& hop_limit) {
    const std::string title = "`" + joined(program.words, " ") + "`";
    std::string output;
    try {
        const std::string input = write_topology(part, "json", true).text;
        in_callers_network([&] { output = run_filter(program, input); });
    } catch (const Failure& error) {
        throw Failure("{} {}, so the lab stays as it was; mend that program, or give --no-reroute",
                      title, error.what());
    }
    try {
        Plan plan = fitted_to(parse_plan(std::move(output), "its output"), part);
        hop_limit = std::max(hop_limit, admit_in_place_of(whole, plan));
        return plan;
    } catch (const Error& error) {
        throw Failure("the plan from {} is refused, so the lab stays as it was: {}", title,
                      error.what());
    }
}

Plan rerouted(const Plan& whole, const Graph& part, std::uint32_t& hop_limit) {
    Plan plan = reroute(whole, part);
    try {
        hop_limit = std::max(hop_limit, admit_in_place_of(whole, plan));
    } catch (const InputError&) {
        // A way round has made the scheme's addresses or routes too long for the header.
        plan = make_plan(plan.graph, "shortest");
        hop_limit = std::max(hop_limit, admit_in_place_of(whole, plan));
    }
    return plan;
}

}  // namespace

Plans plans_for(const State& state, Plan whole, const Plans* running) {
    Plans plans{std::move(whole)};
    plans.hop_limit = admit(plans.whole);
    const std::vector<Cut> cuts = std::ranges::any_of(state.wires, &Wire::avoided)
                                      ? avoided_links(state, plans.whole.graph)
                                      : std::vector<Cut>();
    if (cuts.empty()) {
        return plans;
    }
    Graph usable = plans.whole.graph;
    for (const auto& [a, b] : cuts) {
        usable.remove_link(a, b);
    }
    const Filter& relabel = state.options.relabel;
    const bool has_program = !relabel.words.empty();
    if (has_program || known_scheme(plans.whole.scheme) == nullptr) {
        if (still_serve({&plans.whole, 1}, usable)) {
            return keeping_tables(std::move(plans), usable);
        }
        if (has_program && running != nullptr && running->whole == plans.whole &&
            running->scheme() == plans.whole.scheme && still_serve(running->parts, usable) &&
            !running->parts.empty()) {
            return keeping_tables(*running, usable);
        }
    }
    for (const std::vector<Node>& nodes : components(usable)) {
        const Graph part = subgraph(usable, nodes);
        // A node that is alone has no table to make.
        plans.parts.push_back(has_program && part.size() > 1
                                  ? relabeled(relabel, plans.whole, part, plans.hop_limit)
                                  : rerouted(plans.whole, part, plans.hop_limit));
    }
    return plans;
}

Filter relabel_program(const std::string& command, const std::string& time_limit) {
    if (command.empty()) {
        if (!time_limit.empty()) {
            throw InputError("--relabel-timeout limits the program of --relabel; add that");
        }
        return {};
    }
    Filter program{command_words(command), std::filesystem::current_path(),
                   parse_delay(time_limit.empty() ? "60s" : time_limit, "--relabel-timeout")};
    if (!(program.seconds > 0 && program.seconds <= 86400)) {
        throw InputError("give a --relabel-timeout above 0 and of at most a day, such as 60s");
    }
    const std::string name = program.words.empty() ? "" : program.words[0];
    if (name.find('/') == std::string::npos ? name.empty() || !is_installed(name)
                                            : access(name.c_str(), X_OK) != 0) {
        throw InputError(
            "--relabel cannot run '{}'; give a program on the PATH or an executable file, as in "
            "--relabel 'python3 mine.py'",
            excerpt(name));
    }
    return program;
}

}  // namespace waypost::lab
