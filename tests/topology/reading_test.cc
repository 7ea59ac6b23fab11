// Edge lists, GraphML, and the rules that all readers share.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/limits.h"
#include "control/topology/load.h"
#include "control/topology/lookup.h"
#include "tests/support/program.h"
#include "tests/support/refusal.h"

namespace waypost {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// The links, as in "a-b:2 b-c:1".
std::string read(const std::string& text, const ReadOptions& options = {}) {
    const Graph graph = parse_topology(text, "f", options).graph;
    std::vector<std::string> links;
    for (const Node node : graph.nodes()) {
        for (const Link& link : graph.links(node)) {
            if (node < link.to) {
                links.push_back(
                    fmt::format("{}-{}:{}", graph.id(node), graph.id(link.to), link.cost));
            }
        }
    }
    return joined(links, " ");
}

std::vector<std::string> notes_on(const std::string& text) {
    return parse_topology(text, "f").notes;
}

std::string graphml(const std::string& body) {
    return "<graphml>\n<key id='n' for='node' attr.name='label'/>"
           "<key id='c' for='edge' attr.name='delay'/>\n<graph>" +
           body + "</graph></graphml>";
}

TEST(EdgeList, EveryDialectGivesTheSameGraph) {
    for (const char* text : {
             "Source,Target,Weight\na,b,2.5\nb,c,1\n",
             "\"Source\",\"Target\",\"Weight\"\r\n\"a\",\"b\",\"2,5\"\r\n\"b\",\"c\",\"1\"\r\n",
             "weight;TO;From\n2,5;b;a\n1;c;b",
             "sep=;\nsource;target;weight\na;b;2,5\nb;c;1\n",
             ("Links of the lab, by delay\n\nsource_node , target_node , weight\n a , b , "
              "2.5\n,,\nb,c,1,\n"),
             "Backbone;;\nVon;Nach;Weight\na;b;2,5\nb;c;1\n",
             "id\tsrc\tdst\tweight\n1\ta\tb\t2.5\n2\tb\tc\t1e0\n",
             "# FromNodeId\tToNodeId\tWeight\na\tb\t2.5\nb\tc\t1\n",
             "from  to  weight\na \t b   2,5  # slow\nb c 1\n",
             "a b {'kind': 'fiber', 'weight': 2.5}\nb c {'weight': 1}\n",
             "from,to,weight\na,b,2.5\nfrom,to,weight\nb,c,1\n",
         }) {
        EXPECT_EQ(read(text, {.cost = "weight"}), "a-b:2.5 b-c:1") << text;
    }
}

TEST(EdgeList, NamesMayHoldTheOtherDelimiters) {
    EXPECT_EQ(read("Le+Mans,+FR1 Nice,+FR2 2.5\nNice,+FR2 Pau,+FR3 1\n", {.cost = "3"}),
              "Le+Mans,+FR1-Nice,+FR2:2.5 Nice,+FR2-Pau,+FR3:1");
    EXPECT_EQ(read("Room 1,Room 2\nRoom 2,Room 3\n"), "Room 1-Room 2:1 Room 2-Room 3:1");
    EXPECT_EQ(read("New York\t東京\n東京\tA, B\n"), "New York-東京:1 東京-A, B:1");
    EXPECT_EQ(read("\"a \"\"x\"\"\" b\nb c\n"), "a \"x\"-b:1 b-c:1");
    EXPECT_EQ(read("a b 2,5\nb c 1,5\n", {.cost = "3"}), "a-b:2.5 b-c:1.5");
}

TEST(EdgeList, AThirdColumnIsACostOnlyOnRequest) {
    const std::string relationships = "# c1: 1 2\n1|2|-1|bgp\n2|3|0|mlp\n";
    EXPECT_EQ(read(relationships), "1-2:1 2-3:1");
    EXPECT_REFUSAL(read(relationships, {.cost = "3"}), "AS relationship");
    EXPECT_EQ(read("%%MatrixMarket matrix\n3 3 2\n1 2\n2 3\n"), "1-2:1 2-3:1");
}

TEST(EdgeList, WhatIsAmbiguousNamesTheFlagThatSettlesIt) {
    EXPECT_REFUSAL(read("a;b;1,234\nb;c;5\n", {.cost = "3"}), "line 1: the cost '1,234'");
    EXPECT_EQ(read("a;b;1,234\nb;c;5\n", {.cost = "3", .decimal = "point"}), "a-b:1234 b-c:5");
    EXPECT_EQ(read("a;b;1.234\nb;c;0,5\n", {.cost = "3"}), "a-b:1234 b-c:0.5");
    EXPECT_REFUSAL(read("a;b;1.5\nb;c;0,5\n", {.cost = "3"}), "another decimal mark");

    EXPECT_THAT(notes_on("left,right\na,b\nb,c\n"), ElementsAre(HasSubstr("--header yes")));
    EXPECT_EQ(read("Node A,Node B\na,b\n"), "a-b:1");
    EXPECT_EQ(read("node1,node2\nnode3,node4\n"), "node1-node2:1 node3-node4:1");
    EXPECT_EQ(read("left,right\na,b\nb,c\n", {.header = "yes"}), "a-b:1 b-c:1");
    EXPECT_EQ(read("left,right\na,b\n", {.header = "no"}), "left-right:1 a-b:1");

    EXPECT_REFUSAL(read("a x,b 1\n"), "--delimiter");
    EXPECT_EQ(read("a x,b 1\n", {.delimiter = "comma"}), "a x-b 1:1");

    EXPECT_REFUSAL(read("nr,x,y\n1,a,b\n2,b,c\n"), "--columns");
    EXPECT_EQ(read("nr,x,y\n1,a,b\n2,b,c\n", {.columns = "x,3"}), "a-b:1 b-c:1");
}

TEST(EdgeList, ShiftedColumnsAreNeverMisread) {
    EXPECT_REFUSAL(read("a b\nb New York\nb c\n"), "f, line 2");
    EXPECT_REFUSAL(read("from,to\na,b\nWashington, DC,b\n"), "line 3: expected 2 fields");
    EXPECT_REFUSAL(read("a,b\nb,c\nd\n"), "line 3: expected the two ends");
    EXPECT_REFUSAL(read("a,b\nb,c\nc,\"d\n"), "line 3: expected a closing quote");
    EXPECT_REFUSAL(read("a,b\n" + std::string(max_line_bytes + 1, ',')), "line 2: expected a link");
    EXPECT_REFUSAL(read("# nothing\n"), "no nodes");
}

TEST(EdgeList, WhatLooksLikeAnotherFormatOrASlipIsPointedOut) {
    EXPECT_THAT(notes_on("0 1 2\n1 2 3\n2 3\n"), ElementsAre(HasSubstr("line 3 is shorter")));
    EXPECT_THAT(notes_on("a,Oslo\na,OSLO\n"), ElementsAre(HasSubstr("'Oslo' and 'OSLO'")));
    EXPECT_THAT(notes_on("1,2.0\n2,3.0\n"), ElementsAre(HasSubstr("'2' and '2.0'")));
    EXPECT_EQ(read("a,New\u00A0York\nNew York,b\n"), "a-New York:1 New York-b:1");
    EXPECT_REFUSAL(read("", {.cost = "3"}), "no nodes");
}

TEST(Costs, BadOnesNameTheLink) {
    for (const std::string cost : {"-1", "inf", "nan", "1e999", "fast", ""}) {
        EXPECT_REFUSAL(read("from,to,km\na,b,1\nb,c," + cost, {.cost = "km"}),
                       "line 3: the link from b to c");
    }
    EXPECT_REFUSAL(read("from,to,delay\na,b,1\n", {.cost = "dealy"}), "did you mean 'delay'");
    EXPECT_REFUSAL(read("a b 1\n", {.cost = "2"}), "an end of the link");
}

TEST(Builder, LoopsRepeatsAndComponentsGetANoteEach) {
    const std::string text = "a b 5\nb a 2\na b 7\nb b 1\nb c 0\nx y 1\n";
    EXPECT_EQ(read(text, {.cost = "3"}), "a-b:2 b-c:0 x-y:1");
    Topology topology = parse_topology(text, "f", {.cost = "3"});
    keep_largest_component(topology);
    EXPECT_EQ(topology.graph.size(), 3U);
    EXPECT_THAT(topology.notes, ElementsAre(HasSubstr("2 parallel"), HasSubstr("by direction"),
                                            HasSubstr("1 self-loop"), HasSubstr("2 components")));
    EXPECT_REFUSAL(read("a " + std::string(max_name_bytes + 1, 'b')), "longer than the limit");
}

TEST(Graphml, ReadsNamesPositionsAndCosts) {
    const Graph graph =
        load_topology(test::source_path("examples/abilene.graphml"), {.cost = "km"}).graph;
    EXPECT_EQ(graph.size(), 11U);
    EXPECT_EQ(graph.link_count(), 14U);
    EXPECT_EQ(graph.identity(find_node(graph, "new york")).position, (Position{-74.01, 40.71}));
    EXPECT_EQ(graph.link(find_node(graph, "Denver"), Port(1)).cost, 1641);
    EXPECT_REFUSAL(find_node(graph, "Denvr"), "did you mean 'Denver'");
}

TEST(Graphml, LabelsMayRepeatAndEdgesMayComeFirst) {
    const Graph graph =
        parse_topology(graphml("<edge source='0' target='2'/>"
                               "<node id='0'><data key='n'>A&amp;B</data></node>"
                               "<node id='1'><data key='n'>A&#38;B</data><graph>"
                               "<node id='2'><data key='n'> </data></node></graph></node>"),
                       "f")
            .graph;
    EXPECT_EQ(graph.link_count(), 1U);
    EXPECT_EQ(graph.name(Node(2)), "2");
    EXPECT_REFUSAL(find_node(graph, "A&B"), "2 nodes are named 'A&B'");
}

TEST(Graphml, ErrorsGiveTheLine) {
    const std::string nodes = "<node id='a'/><node id='b'/>\n";
    EXPECT_REFUSAL(read(graphml(nodes + "<edge source='a' target='c'/>")),
                   "line 4: a link ends at");
    EXPECT_REFUSAL(read(graphml(nodes + "<node id='a'/>")), "line 4: two nodes have the id");
    EXPECT_REFUSAL(read(graphml(nodes + "<edge>")), "line 4: expected well-formed XML");
    EXPECT_REFUSAL(read(graphml(nodes + "<edge source='a' target='b'/>"), {.cost = "delay"}),
                   "line 4: the link from a to b has no cost");
    EXPECT_REFUSAL(read(graphml(nodes + "<edge source='a' target='b'/>"), {.cost = "dely"}),
                   "did you mean 'delay'");
    EXPECT_REFUSAL(read("<html/>"), "expected <graphml>");
}

TEST(Graphml, EntitiesAndDeepNestingAreRefused) {
    const test::Scratch scratch;
    const std::string other = scratch.write("other", "text");
    EXPECT_REFUSAL(read("<!DOCTYPE g [<!ENTITY e SYSTEM 'file://" + other + "'>]>" +
                        graphml("<node id='&e;'/>")),
                   "entities are never expanded");
    std::string open;
    std::string close;
    for (int depth = 0; depth < 20000; ++depth) {
        open += fmt::format("<node id='{}'><graph>", depth);
        close += "</graph></node>";
    }
    EXPECT_REFUSAL(read(graphml(open + close)), "nested deeper");
}

TEST(Detection, GoesByContent) {
    EXPECT_EQ(detect_format(" <?xml?>").name, "graphml");
    EXPECT_EQ(detect_format("{\n \"nodes\": []}").name, "json");
    EXPECT_EQ(detect_format("/* a */ // b\nstrict DiGraph \"a b\"{").name, "dot");
    EXPECT_EQ(detect_format("Creator \"a [ b\"\nVersion 2\ngraph\n[").name, "gml");
    EXPECT_EQ(detect_format("name: lab\ntopology:\n  nodes:").name, "containerlab");
    EXPECT_EQ(detect_format("// pasted\n{\"nodes\": []}").name, "json");
    EXPECT_EQ(detect_format("graph node\nnode edge\n").name, "edges");
    EXPECT_EQ(detect_format("[::1] [::2]\n").name, "edges");
}

}  // namespace
}  // namespace waypost
