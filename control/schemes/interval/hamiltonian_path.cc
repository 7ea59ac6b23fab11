#include "control/schemes/interval/hamiltonian_path.h"

#include <algorithm>
#include <unordered_map>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/topology/components.h"
#include "control/topology/hamiltonian.h"
#include "control/topology/lookup.h"

namespace waypost {
namespace {

constexpr const char* option = "hamiltonian-path";
// The path's length, and the index of its first node.
constexpr const char* memory_key = "hamiltonian-path";

std::vector<Node> parse_nodes(const Graph& graph, const std::string& text) {
    std::unordered_map<std::string, Node> by_id;
    for (const Node node : graph.nodes()) {
        by_id[graph.id(node)] = node;
    }
    std::vector<Node> nodes;
    for (const std::string& part :
         text.starts_with('@') ? split(read_file(text.substr(1)), '\n') : split(text, ',')) {
        if (const std::string word(trimmed(part)); !word.empty()) {
            nodes.push_back(by_id.contains(word) ? by_id[word] : find_node(graph, word));
        }
    }
    return nodes;
}

// Empty for a Hamiltonian path.
std::string path_fault(const Graph& graph, const std::vector<Node>& nodes) {
    NodePath path(graph, {});
    for (const Node node : nodes) {
        if (path.holds(node)) {
            return fmt::format("visits {} twice", describe_node(graph, node));
        }
        if (!path.nodes().empty() && graph.port_to(path.nodes().back(), node) == no_port) {
            return fmt::format("steps from {} to {}, which are not neighbors",
                               describe_node(graph, path.nodes().back()),
                               describe_node(graph, node));
        }
        path.push(node);
    }
    for (const Node node : graph.nodes()) {
        if (!path.holds(node)) {
            return fmt::format("misses {}", describe_node(graph, node));
        }
    }
    return "";
}

std::string addresses_off_path(const Plan& plan) {
    std::vector<Node> nodes = all_nodes(plan.graph);
    std::ranges::sort(nodes, {}, [&](Node node) { return plan.nodes[node].address; });
    const std::string fault = path_fault(plan.graph, nodes);
    return fault.empty() ? "" : "the order of addresses " + fault;
}

std::string missing_zero(const Plan& plan, Node node) {
    const Routing& routing = plan.nodes[node];
    const bool has_zero = !routing.table.empty() && routing.table.front().from == Address(0);
    return has_zero || routing.address == Address(0) ? "" : "has no label 0";
}

}  // namespace

SchemeOption hamiltonian_path_option() {
    return {option,
            "A path through all nodes to follow: NODE,NODE,..., or @FILE with a node on each line, "
            "or none (default: search for one)"};
}

PathToFollow take_hamiltonian_path(Plan& plan, Random& random) {
    const Graph& graph = plan.graph;
    const Node root = root_setting(plan);
    const double effort = effort_setting(plan.settings);
    const auto found = plan.settings.find(option);
    if (found == plan.settings.end()) {
        return {find_hamiltonian_path(graph, root, effort, random)};
    }
    if (found->second == "none") {
        return {};
    }
    std::vector<Node> nodes = parse_nodes(graph, found->second);
    if (const std::string fault = path_fault(graph, nodes); !fault.empty()) {
        throw InputError(
            "--{} {}; list every node once, each after a neighbor, or leave the option out to "
            "search for such a path",
            option, fault);
    }
    if (root != no_node && root != nodes.front()) {
        throw InputError("--{} starts at {}, and --root names {}; leave out --root", option,
                         describe_node(graph, nodes.front()), describe_node(graph, root));
    }
    plan.settings.erase(found);
    return {std::move(nodes), true};
}

void remember_hamiltonian_path(Plan& plan, Node first) {
    plan.memory[memory_key] = {static_cast<std::int64_t>(plan.graph.size()), first.value};
}

bool promise_hamiltonian_path(const Plan& plan, Promise& promise) {
    const auto found = plan.memory.find(memory_key);
    const auto first = std::ranges::find(plan.nodes, Address(0), &Routing::address);
    const std::vector<std::int64_t> now = {static_cast<std::int64_t>(plan.graph.size()),
                                           first - plan.nodes.begin()};
    if (found == plan.memory.end() || found->second != now) {
        return false;
    }
    promise.clauses.push_back({"addresses follow a Hamiltonian path", addresses_off_path});
    promise.clauses.push_back(at_each_node("zero-biased", missing_zero));
    return true;
}

}  // namespace waypost
