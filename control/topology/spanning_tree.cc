#include "control/topology/spanning_tree.h"

#include <algorithm>

#include "control/core/spans.h"

namespace waypost {
namespace {

// Parents precede their children in `order`, and siblings are numbered in the order they have
// there.
void number_in_preorder(SpanningTree& tree, const std::vector<Node>& order) {
    NodeMap<std::uint32_t> next_free(tree.places.size());
    tree.preorder.resize(order.size());
    std::uint32_t next_root = 0;
    for (const Node node : order) {
        SpanningTree::Place& place = tree.places[node];
        std::uint32_t& next = place.parent == no_node ? next_root : next_free[place.parent];
        place.number = next;
        next += place.size;
        next_free[node] = place.number + 1;
        tree.preorder[place.number] = node;
    }
}

}  // namespace

std::vector<Node> SpanningTree::children(Node node) const {
    std::vector<Node> found;
    const std::uint32_t end = places[node].number + places[node].size;
    for (std::uint32_t number = places[node].number + 1; number < end;) {
        found.push_back(preorder[number]);
        number += places[found.back()].size;
    }
    return found;
}

void SpanningTree::order_children(const std::function<std::int64_t(Node)>& rank) {
    std::vector<Node> order = {root()};
    for (std::size_t next = 0; next < order.size(); ++next) {
        std::vector<Node> siblings = children(order[next]);
        std::ranges::stable_sort(siblings, {}, std::cref(rank));
        order.insert(order.end(), siblings.begin(), siblings.end());
    }
    number_in_preorder(*this, order);
}

SpanningTree make_tree(const Graph& graph, const std::vector<Node>& order,
                       const NodeMap<Port>& up) {
    NodeMap<SpanningTree::Place> places(graph.size());
    for (const Node node : order) {
        if (up[node] != no_port) {
            const Link& link = graph.link(node, up[node]);
            places[node] = {link.to, up[node], link.back};
        }
    }
    return tree_of_places(std::move(places), order);
}

SpanningTree tree_of_places(NodeMap<SpanningTree::Place> places, const std::vector<Node>& order) {
    SpanningTree tree = {{}, std::move(places)};
    for (const Node node : backwards(order)) {
        if (tree[node].parent != no_node) {
            tree.places[tree[node].parent].size += tree[node].size;
        }
    }
    number_in_preorder(tree, order);
    return tree;
}

SpanningTree tree_of_search(const Graph& graph, const PathSearch& search) {
    NodeMap<Port> up(graph.size());
    for (const Node node : search.order()) {
        up[node] = search.port(node);
    }
    return make_tree(graph, search.order(), up);
}

SpanningTree shortest_path_tree(const Graph& graph, Node root) {
    PathSearch search(graph);
    search.run(root);
    return tree_of_search(graph, search);
}

SpanningTree depth_first_tree(const Graph& graph, Node root, const NodeMap<std::uint32_t>& rank) {
    std::vector<Node> order;
    NodeMap<Port> up(graph.size());
    NodeMap<bool> visited(graph.size());
    std::vector<Link> waiting = {{root, no_port}};
    while (!waiting.empty()) {
        const Link arrival = waiting.back();
        waiting.pop_back();
        if (visited[arrival.to]) {
            continue;
        }
        visited[arrival.to] = true;
        up[arrival.to] = arrival.back;
        order.push_back(arrival.to);

        const auto earlier = static_cast<std::ptrdiff_t>(waiting.size());
        std::ranges::copy_if(graph.links(arrival.to), std::back_inserter(waiting),
                             [&](const Link& link) { return !visited[link.to]; });
        if (rank.size() > 0) {
            std::ranges::sort(waiting.begin() + earlier, waiting.end(), {},
                              [&](const Link& link) { return std::pair(rank[link.to], link.to); });
        }
        std::reverse(waiting.begin() + earlier, waiting.end());
    }
    return make_tree(graph, order, up);
}

}  // namespace waypost
