#include "control/schemes/prefix/short_names.h"

#include <algorithm>

#include "control/core/spans.h"
#include "control/topology/components.h"
#include "control/topology/paths.h"

namespace waypost {
namespace {

// A shortest-path tree in which each node takes the father that has the fewest sons so far.
SpanningTree balanced_tree(const Graph& graph, Node root) {
    PathSearch search(graph);
    search.run(root);
    NodeMap<Port> up(graph.size());
    NodeMap<std::size_t> sons(graph.size());
    for (const Node node : after_first(search.order())) {
        Node father = search.parent(node);
        for (const Link& link : graph.links(node)) {
            if (search.leads_to_source(node, link) && sons[link.to] < sons[father]) {
                father = link.to;
            }
        }
        up[node] = graph.port_to(node, father);
        ++sons[father];
    }
    return make_tree(graph, search.order(), up);
}

// The sons whose subtrees need the most bits get the shortest codewords, which is optimal.
NameTree name_along(SpanningTree tree, const CodewordLength& length) {
    const std::size_t size = tree.preorder.size();
    NodeMap<std::size_t> needs(size);
    for (const Node node : backwards(tree.preorder)) {
        std::vector<Node> sons = tree.children(node);
        std::ranges::sort(sons, std::greater(), [&](Node son) { return needs[son]; });
        for (std::size_t index = 0; index < sons.size(); ++index) {
            needs[node] = std::max(needs[node], length(index + 1) + needs[sons[index]]);
        }
    }
    tree.order_children([&](Node node) { return -static_cast<std::int64_t>(needs[node]); });

    NameTree named{std::move(tree), NodeMap<std::size_t>(size, 1)};
    NodeMap<std::size_t> counters(size);
    for (const Node node : after_first(named.tree.preorder)) {
        const Node father = named.tree[node].parent;
        named.lengths[node] = named.lengths[father] + length(++counters[father]);
        named.longest = std::max(named.longest, named.lengths[node]);
        named.total += named.lengths[node];
    }
    return named;
}

// The nodes nearest to the centre, as many as a fixed amount of work allows, and the largest hub.
std::vector<Node> candidate_roots(const Graph& graph) {
    PathSearch search(graph);
    search.run(find_centre(graph).node);
    std::vector<Node> roots = search.order();
    const std::size_t affordable = 200'000 / (graph.size() + graph.link_count());
    roots.resize(std::clamp<std::size_t>(affordable, 1, roots.size()));
    roots.push_back(nodes_by_degree(graph).front());
    return roots;
}

}  // namespace

NameTree choose_name_tree(const Graph& graph, Node root, const CodewordLength& length) {
    const Graph hops = with_unit_costs(graph);
    std::optional<NameTree> best;
    for (const Node candidate : root == no_node ? candidate_roots(hops) : std::vector{root}) {
        for (const auto grow : {shortest_path_tree, balanced_tree}) {
            NameTree named = name_along(grow(hops, candidate), length);
            if (!best ||
                std::tie(named.longest, named.total) < std::tie(best->longest, best->total)) {
                best = std::move(named);
            }
        }
    }
    return std::move(*best);
}

}  // namespace waypost
