#include "tests/support/graphs.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <set>
#include <sstream>

#include "control/core/random.h"
#include "control/topology/components.h"
#include "control/topology/generators.h"

namespace waypost::test {
namespace {

struct WholeLink {
    Node one;
    Node other;
    double cost;
};

std::vector<WholeLink> whole_links(const Graph& graph) {
    std::vector<WholeLink> links;
    for (const Node node : graph.nodes()) {
        for (const Link& link : graph.links(node)) {
            if (node < link.to) {
                links.push_back({node, link.to, link.cost});
            }
        }
    }
    return links;
}

Node add_numbered_node(Graph& graph) {
    return graph.add_node({std::to_string(graph.size())});
}

// Repeated refinement of each node's surroundings. It tells all connected graphs of up to seven
// nodes apart, which their count confirms.
std::uint64_t fingerprint(const Graph& graph) {
    std::uint64_t whole = 0;
    for (const Node marked : graph.nodes()) {
        std::uint64_t colors[7] = {};
        colors[marked.value] = 1;
        for (int round = 0; round < 3; ++round) {
            std::uint64_t next[7] = {};
            for (const Node node : graph.nodes()) {
                next[node.value] = Random(~colors[node.value]).next();
                for (const Link& link : graph.links(node)) {
                    next[node.value] += Random(colors[link.to.value]).next();
                }
            }
            std::ranges::copy(next, colors);
        }
        std::uint64_t seen_from_marked = 0;
        for (const std::uint64_t color : colors) {
            seen_from_marked += Random(color).next();
        }
        whole += Random(seen_from_marked).next();
    }
    return whole;
}

// Every connected graph is a smaller connected graph and one more node.
std::vector<Graph> enumerate_small_graphs() {
    std::vector<Graph> graphs = {generate("path:1")};
    std::set<std::uint64_t> seen;
    for (std::size_t index = 0; graphs[index].size() < 7; ++index) {
        for (unsigned neighbors = 1; neighbors < 1U << graphs[index].size(); ++neighbors) {
            Graph grown = graphs[index];
            const Node added = add_numbered_node(grown);
            for (const Node node : NodeRange(added.value)) {
                if ((neighbors >> node.value & 1) != 0) {
                    grown.add_link(node, added);
                }
            }
            if (seen.insert(fingerprint(grown)).second) {
                graphs.push_back(grown);
            }
        }
    }
    return graphs;
}

}  // namespace

Graph graph_of(const std::string& links) {
    Graph graph;
    std::istringstream words(links);
    for (std::string word; words >> word;) {
        unsigned one = 0;
        unsigned other = 0;
        double cost = 1;
        std::sscanf(word.c_str(), "%u-%u:%lf", &one, &other, &cost);
        while (graph.size() <= std::max(one, other)) {
            add_numbered_node(graph);
        }
        graph.add_link(Node(one), Node(other), cost);
    }
    return graph;
}

std::string links_of(const Graph& graph) {
    std::string text;
    for (const WholeLink& link : whole_links(graph)) {
        text += fmt::format("{}{}-{}", text.empty() ? "" : " ", link.one.value, link.other.value);
        text += link.cost == 1 ? "" : fmt::format(":{}", link.cost);
    }
    return text;
}

const std::vector<Graph>& small_graphs() {
    static const std::vector<Graph> graphs = enumerate_small_graphs();
    return graphs;
}

Graph random_graph(std::size_t nodes, std::size_t extra_links, std::uint64_t seed) {
    Graph graph = generate(fmt::format("tree:{}", nodes), seed);
    Random random(~seed);
    for (std::size_t attempt = 0; attempt < extra_links; ++attempt) {
        const Node one(random.below(nodes));
        const Node other(random.below(nodes));
        if (one != other && graph.port_to(one, other) == no_port) {
            graph.add_link(one, other);
        }
    }
    return shuffled(graph, seed);
}

std::vector<Graph> random_graphs(std::size_t count) {
    std::vector<Graph> graphs;
    for (std::uint64_t seed = 0; seed < count; ++seed) {
        Random random(seed);
        const std::size_t nodes = 8 + random.below(33);
        graphs.push_back(random_graph(nodes, random.below(nodes << (seed % 4)) / 2, seed));
    }
    return graphs;
}

Graph random_small_blocks(std::size_t blocks, std::uint64_t seed) {
    const std::vector<std::string> shapes = {"0-1",
                                             "0-1 1-2 2-0",
                                             "0-1 1-2 2-3 3-0",
                                             "0-1 1-2 2-3 3-0 0-2",
                                             "0-1 1-2 2-3 3-0 1-3",
                                             "0-1 1-2 2-3 3-0 0-2 1-3"};
    Random random(seed);
    Graph graph = generate("path:1");
    for (std::size_t count = 0; count < blocks; ++count) {
        const Graph shape = graph_of(random.pick(shapes));
        std::vector<Node> members = {Node(random.below(graph.size()))};
        while (members.size() < shape.size()) {
            members.push_back(add_numbered_node(graph));
        }
        for (const WholeLink& link : whole_links(shape)) {
            graph.add_link(members[link.one.value], members[link.other.value]);
        }
    }
    return shuffled(graph, seed);
}

Graph with_random_costs(Graph graph, std::uint64_t seed, std::size_t least) {
    Random random(seed);
    for (const WholeLink& link : whole_links(graph)) {
        graph.set_cost(link.one, link.other, static_cast<double>(least + random.below(6 - least)));
    }
    return graph;
}

Graph shuffled(const Graph& graph, std::uint64_t seed) {
    Random random(seed);
    std::vector<Node> renamed = all_nodes(graph);
    std::vector<WholeLink> links = whole_links(graph);
    random.shuffle(renamed);
    random.shuffle(links);
    Graph result;
    while (result.size() < graph.size()) {
        add_numbered_node(result);
    }
    for (const WholeLink& link : links) {
        result.add_link(renamed[link.one.value], renamed[link.other.value], link.cost);
    }
    return result;
}

}  // namespace waypost::test
