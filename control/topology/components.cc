#include "control/topology/components.h"

#include <algorithm>

namespace waypost {

std::vector<std::vector<Node>> components(const Graph& graph) {
    std::vector<std::vector<Node>> found;
    NodeMap<bool> seen(graph.size());
    for (const Node start : graph.nodes()) {
        if (seen[start]) {
            continue;
        }
        seen[start] = true;
        std::vector<Node> members = {start};
        for (std::size_t next = 0; next < members.size(); ++next) {
            for (const Link& link : graph.links(members[next])) {
                if (!seen[link.to]) {
                    seen[link.to] = true;
                    members.push_back(link.to);
                }
            }
        }
        std::ranges::sort(members);
        found.push_back(std::move(members));
    }
    std::ranges::stable_sort(found, std::greater(), &std::vector<Node>::size);
    return found;
}

Graph subgraph(const Graph& graph, const std::vector<Node>& nodes) {
    Graph part;
    NodeMap<Node> inner(graph.size(), no_node);
    for (const Node node : nodes) {
        inner[node] = part.add_node(graph.identity(node));
    }
    NodeMap<std::vector<Port>> new_ports(nodes.size());
    NodeMap<std::vector<Link>> links(nodes.size());
    for (const Node node : part.nodes()) {
        for (const Link& link : graph.links(nodes[node.value])) {
            if (inner[link.to] != no_node) {
                links[node].push_back({inner[link.to], link.back, link.cost});
            }
            new_ports[node].emplace_back(links[node].size());
        }
    }
    for (std::vector<Link>& ends : links) {
        for (Link& end : ends) {
            end.back = new_ports[end.to][end.back.value - 1];
        }
    }
    part.assign_links(std::move(links));
    part.link_attributes().add(graph.link_attributes(), inner);
    part.set_drawing(graph.is_drawing());
    return part;
}

std::vector<Node> all_nodes(const Graph& graph) {
    std::vector<Node> nodes;
    for (const Node node : graph.nodes()) {
        nodes.push_back(node);
    }
    return nodes;
}

std::vector<Node> nodes_by_degree(const Graph& graph) {
    std::vector<Node> nodes = all_nodes(graph);
    std::ranges::stable_sort(nodes, std::greater(), [&](Node node) { return graph.degree(node); });
    return nodes;
}

}  // namespace waypost
