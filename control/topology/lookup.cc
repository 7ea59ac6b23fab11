#include "control/topology/lookup.h"

#include <unordered_map>
#include <unordered_set>

#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost {
namespace {

template <typename Matches>
std::vector<Node> nodes_where(const Graph& graph, Matches matches) {
    std::vector<Node> found;
    for (const Node node : graph.nodes()) {
        if (matches(node)) {
            found.push_back(node);
        }
    }
    return found;
}

}  // namespace

Node find_node(const Graph& graph, const std::string& id_or_name) {
    std::vector<Node> found =
        nodes_where(graph, [&](Node node) { return graph.id(node) == id_or_name; });
    if (found.empty()) {
        found = nodes_where(graph, [&](Node node) { return graph.name(node) == id_or_name; });
    }
    if (found.empty()) {
        const std::string lowered = lowercase(trimmed(id_or_name));
        found = nodes_where(graph, [&](Node node) {
            return lowercase(graph.id(node)) == lowered || lowercase(graph.name(node)) == lowered;
        });
    }
    if (found.size() == 1) {
        return found.front();
    }
    std::vector<std::string> words;
    if (!found.empty()) {
        for (std::size_t index = 0; index < found.size() && index < 8; ++index) {
            words.push_back(graph.id(found[index]));
        }
        throw InputError("{} nodes are named '{}'; give an id instead, such as {}", found.size(),
                         id_or_name, joined(words));
    }
    for (const Node node : graph.nodes()) {
        words.push_back(graph.id(node));
        words.push_back(graph.name(node));
    }
    const std::string hint = did_you_mean(id_or_name, words);
    throw InputError("there is no node '{}'{}", id_or_name,
                     hint.empty() ? "; `waypost show` lists the nodes" : hint);
}

std::vector<Node> find_nodes(const Graph& graph, const std::string& list) {
    std::unordered_map<std::string_view, Node> ids;
    std::unordered_set<std::string_view> with_commas;
    for (const Node node : graph.nodes()) {
        ids[graph.id(node)] = node;
        for (const std::string* name : {&graph.id(node), &graph.name(node)}) {
            if (name->find(',') != std::string::npos) {
                with_commas.insert(*name);
            }
        }
    }
    std::vector<Node> nodes;
    for (std::string_view rest = list; !rest.empty();) {
        std::size_t end = rest.find(',');
        for (std::size_t later = end; later != std::string::npos && !with_commas.empty();) {
            later = rest.find(',', later + 1);
            end = with_commas.contains(trimmed(rest.substr(0, later))) ? later : end;
        }
        const std::string_view name = trimmed(rest.substr(0, end));
        nodes.push_back(ids.contains(name) ? ids[name] : find_node(graph, std::string(name)));
        rest.remove_prefix(end == std::string::npos ? rest.size() : end + 1);
    }
    return nodes;
}

std::string describe_node(const Graph& graph, Node node) {
    if (graph.name(node) == graph.id(node)) {
        return graph.id(node);
    }
    return fmt::format("{} ({})", graph.name(node), graph.id(node));
}

}  // namespace waypost
