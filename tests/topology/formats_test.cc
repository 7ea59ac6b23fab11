// GML, node-link JSON, DOT and containerlab, and the writers.
#include "control/topology/generators.h"
#include "control/topology/load.h"
#include "control/topology/writers.h"
#include "tests/support/graphs.h"
#include "tests/support/program.h"
#include "tests/support/refusal.h"

namespace waypost {
namespace {

using namespace test;
using testing::HasSubstr;

Graph parsed(const std::string& text, const std::string& cost = "") {
    return parse_topology(text, "input", {.cost = cost}).graph;
}

std::string repeated(const std::string& text, int count) {
    std::string result;
    for (int index = 0; index < count; ++index) {
        result += text;
    }
    return result;
}

TEST(Gml, ReadsTheQuirksOfRealFiles) {
    const Graph graph = parsed(R"(Creator "someone [x]"
# a comment
graph [ label "Net" Source "http://a/?b=1&c=2"
  edge [ source 7 target 3 w 2.5 graphics [ source 1 ] ]
  node [ id 3 label "A ] &quot;B&quot; &amp; &#233;&eacute;&#x4E2D; R&D" Longitude -1.5 Latitude 2 ]
  node [id 7 label "" graphics [ x 1 y 2 ] big +INF]
  node [ id 9 label "two
lines" ]
  edge [ source 3 target 7 w 4 ] edge [ source 9 target 7 W "1e1" ]
])",
                               "w");
    EXPECT_EQ(links_of(graph), "0-1:2.5 1-2:10");
    EXPECT_EQ(graph.name(Node(0)), "A ] \"B\" & éé中 R&D");
    EXPECT_EQ(graph.identity(Node(0)).position, (Position{-1.5, 2}));
    EXPECT_EQ(graph.identity(Node(1)).position, (Position{1, 2}));
    EXPECT_EQ(graph.name(Node(1)), "7");
}

TEST(Gml, SaysWhereAndWhatWasExpected) {
    EXPECT_REFUSAL(parsed("graph [\nnode [ id 1 ]\nnode [ id 2 "), "line 3: expected a ]");
    EXPECT_REFUSAL(parsed("graph [\nnode [ id 1 label \"a ] ]"),
                   "line 2: expected a closing quote");
    EXPECT_REFUSAL(parsed("graph [ node [ id 1 label New York City ] ]"), "double quotes");
    EXPECT_REFUSAL(parsed("graph [ node [ id 1 node [ id 2 ] ] ]"), "check the brackets");
    EXPECT_REFUSAL(parsed("graph [ node [ id 1 ] ] node [ id 2 ]"), "check the brackets");
    EXPECT_REFUSAL(parsed("graph [ node [ id 1 id 2 ] ]"), "found a second");
    EXPECT_REFUSAL(parsed("graph [ node [ id 1 ]\n\nedge [ source 1 target 2 ] ]"), "line 3");
    EXPECT_REFUSAL(parsed("graph [ node [ id 1 ] ] graph [ ]"), "one graph");
    EXPECT_REFUSAL(parsed("graph [ " + repeated("a [ ", 100000)), "nested deeper");
}

TEST(NodeLink, ReadsWhatNetworkXAndD3Write) {
    const Graph graph = parsed(R"({"graph": {"stats": {"nodes": 9, "links": 9}},
        "nodes": [{"id": 5, "name": "NaN \"x\"", "pos": [1, 2], "load": NaN}, {"id": [0, 1]}],
        "edges": [{"source": 5.0, "target": [0,1], "dist": 0, "cap": -Infinity}]})",
                               "dist");
    EXPECT_EQ(links_of(graph), "0-1:0");
    EXPECT_EQ(graph.name(Node(0)), "NaN \"x\"");
    EXPECT_EQ(graph.identity(Node(0)).position, (Position{1, 2}));
    for (const char* text :
         {R"({"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]})",
          R"({"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": "a", "target": "b"}]})",
          R"({"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1}]})"}) {
        EXPECT_EQ(links_of(parsed(text)), "0-1") << text;
        EXPECT_EQ(parsed(text).name(Node(1)), "b");
    }
}

TEST(NodeLink, SaysWhereAndWhatWasExpected) {
    const std::string start = "{\"nodes\": [{\"id\": 1}, {\"id\": 2}],\n\"links\": [\n";
    EXPECT_REFUSAL(parsed(start + R"({"source": 1, "target": 0}]})"), "line 3: a link ends at '0'");
    EXPECT_REFUSAL(parsed(start + R"({"source": 1}]})"), "expected \"target\"");
    EXPECT_REFUSAL(parsed(start + R"({"source": 1, "target": 2, "w": NaN}]})", "w"), "finite");
    EXPECT_REFUSAL(parsed(start + "[1, 2]]}"), "expected an object");
    EXPECT_REFUSAL(parsed(start + "], \"links\": []}"), "found a second");
    EXPECT_REFUSAL(parsed(start), "input: not valid JSON");
    EXPECT_REFUSAL(parsed(R"({"vertices": []})"), "node_link_data");
}

TEST(Dot, ReadsChainsSubgraphsPortsAndDefaults) {
    const Graph graph = parsed(R"(/* a-1 { */ digraph net { edge [w=3]; node [label="\N"]
        a [label="A\nA &amp; B", pos="1,2!"]; // b-2
        a:"swp1" -> "b-2":eth0 -> c [w=1.5]
        { rank=same; d } -> { a c }
        c -> "b-2"; e [label=<<b>x-1</b>>] })",
                               "w");
    EXPECT_EQ(links_of(graph), "0-1:1.5 0-3:3 1-2:1.5 2-3:3");
    EXPECT_EQ(graph.size(), 5U);
    EXPECT_EQ(graph.name(Node(0)), "A A & B");
    EXPECT_EQ(graph.identity(Node(0)).position, (Position{1, 2}));
    EXPECT_EQ(graph.name(Node(4)), "e");
}

TEST(Dot, RefusesWhatGraphvizWouldMisreadOrChokeOn) {
    EXPECT_REFUSAL(parsed("graph {\na -- \n-- }"), "line 3");
    EXPECT_REFUSAL(parsed("graph { a -- \"b }"), "expected a graph in DOT");
    EXPECT_REFUSAL(parsed("graph { 10.0.0.1 -- b }"), "double quotes");
    EXPECT_REFUSAL(parsed("graph {\nspine -- leaf-1 }"), "line 2: expected double quotes");
    EXPECT_REFUSAL(parsed("graph { a } graph { b }"), "one graph");
    EXPECT_REFUSAL(parsed("graph { a } b -- c"), "expected a graph in DOT");
    EXPECT_REFUSAL(parsed("graph " + repeated("{", 100000)), "nested deeper");
    std::string many;
    for (int node = 0; node < 20000; ++node) {
        many += " n" + std::to_string(node);
    }
    EXPECT_REFUSAL(parsed("graph { {" + many + "} -- {" + many + "} }"), "out of memory");
}

TEST(Containerlab, ReadsBriefAndExtendedLinksAndLeavesOutTheHost) {
    const Topology topology = parse_topology(R"(name: lab
topology:
  nodes:
    a: {kind: linux, labels: {graph-posX: "1", graph-posY: "2"}}
    b:
      startup-config: "hostname {{ .ShortName }}"
    c:
  links:
    - endpoints: [a:e1, "b:e1"]
      vars: {metric: 7}
    - type: veth
      endpoints: [{node: b, interface: e2}, {node: c, interface: e1}]
      labels: {metric: 2}
    - endpoints: ["a:e2", "host:a-e2"]
    - {type: dummy, endpoint: {node: c, interface: d}}
)",
                                             "input", {.cost = "metric"});
    EXPECT_EQ(links_of(topology.graph), "0-1:7 1-2:2");
    EXPECT_EQ(topology.graph.identity(Node(0)).position, (Position{1, 2}));
    EXPECT_THAT(topology.notes, testing::Contains(HasSubstr("left out 2 links")));
}

TEST(Containerlab, SaysWhereAndWhatWasExpected) {
    const std::string start = "topology:\n  nodes:\n    leaf:\n";
    EXPECT_REFUSAL(parsed(start + "{{- if .more }}\n    b:\n{{- end }}\n"),
                   "line 4: this is a template");
    EXPECT_REFUSAL(parsed(start + "    n{{ .index }}:\n"), "this is a template");
    EXPECT_REFUSAL(parsed(start + "  links:\n  - endpoints: [leaf:1, laef:2]\n"), "line 5");
    EXPECT_REFUSAL(parsed(start + "  links:\n  - endpoints: [leaf:1]\n"), "two `endpoints:`");
    EXPECT_REFUSAL(parsed(start + "  links: [\n"), "expected valid YAML");
    EXPECT_REFUSAL(parsed(start + "  links: " + repeated("[", 5000)), "nested deeper");
}

TEST(Writers, EveryFormatReadsBackAsTheSameGraph) {
    Graph graph;
    for (const char* id :
         {"a b", "q\"uote", "#hash", "中, 文", "back\\slash", "<&>", "007", "node"}) {
        graph.add_node({id, std::string("The \\n &amp; ") + id, Position{0.1, -1e-7}});
    }
    const Graph shape = with_random_costs(random_graph(8, 9, 1), 1);
    NodeMap<std::vector<Link>> links;
    for (const Node node : shape.nodes()) {
        links.push_back({shape.links(node).begin(), shape.links(node).end()});
    }
    graph.assign_links(links);
    graph.set_cost(Node(0), graph.links(Node(0))[0].to, 1.234);
    for (const char* format : {"graphml", "json", "dot"}) {
        EXPECT_EQ(parsed(write_topology(graph, format, true).text, "cost"), graph) << format;
    }
    const auto by_id = [](const Graph& whole) {
        std::set<std::tuple<std::string, std::string, double>> arcs;
        for (const Node node : whole.nodes()) {
            for (const Link& link : whole.links(node)) {
                arcs.emplace(whole.id(node), whole.id(link.to), link.cost);
            }
        }
        return arcs;
    };
    for (const char* format : {"edges", "csv", "tsv"}) {
        const Written written = write_topology(graph, format, true);
        EXPECT_EQ(by_id(parsed(written.text, "cost")), by_id(graph)) << format;
        EXPECT_THAT(written.notes, testing::Contains(HasSubstr("ids only")));
    }
    graph.add_node({"bell\a"});
    EXPECT_REFUSAL(write_topology(graph, "graphml", false), "--to json");
}

TEST(Writers, OddIdsDoNotConfuseTheDetectionOfEdgeLists) {
    for (const char* id : {"x,y", "x y", "x;y", "x|y"}) {
        Graph graph;
        graph.add_link(graph.add_node({"1"}), graph.add_node({id}));
        for (const char* format : {"edges", "csv", "tsv"}) {
            EXPECT_EQ(parsed(write_topology(graph, format, true).text, "cost").link_count(), 1U)
                << id << " as " << format;
        }
    }
    Graph headings;
    headings.add_link(headings.add_node({"Source"}), headings.add_node({"Target"}));
    EXPECT_REFUSAL(write_topology(headings, "edges", true), "would be misread");
}

TEST(Convert, ChoosesTheFormatByNameAndSparesItsInput) {
    const Scratch scratch;
    const std::string path = scratch.path("ring.gv");
    EXPECT_EQ(run_waypost({"convert", "ring:5", "-o", path}).status, 0);
    EXPECT_EQ(load_topology(path).graph, generate("ring:5"));
    EXPECT_EQ(run_waypost({"convert", path, "-o", path}).status, 2);
    EXPECT_THAT(run_waypost({"convert", path, "-o", scratch.path("ring")}).err, HasSubstr("--to"));
    EXPECT_EQ(run_waypost({"convert", "path:2", "-o", "-", "--to", "csv"}).out,
              "source,target\n0,1\n");
}

}  // namespace
}  // namespace waypost
