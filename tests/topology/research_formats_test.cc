// The formats of generators, simulators and data sets. Each has a sample among the fuzzer's seeds,
// which holds that format's traps.
#include "control/core/text.h"
#include "control/topology/formats/format.h"
#include "control/topology/link_values.h"
#include "control/topology/load.h"
#include "tests/support/program.h"
#include "tests/support/refusal.h"

namespace waypost {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

std::string sample(const std::string& format) {
    return test::file_contents(test::source_path("tests/fuzz/seeds/small." + format));
}

Topology parse(const std::string& text, const ReadOptions& options = {}) {
    return parse_topology(text, "f", options);
}

// The number of nodes, and each link with its cost and what else it has: "2 a-b:5,1ms,1Gbit".
std::string summary(const Graph& graph) {
    std::string text = std::to_string(graph.size());
    for (const Node node : graph.nodes()) {
        for (const Link& link : graph.links(node)) {
            if (node > link.to) {
                continue;
            }
            text += fmt::format(" {}-{}:{}", graph.id(node), graph.id(link.to), link.cost);
            for (const auto& [name, write] :
                 {std::pair{"delay", &delay_text}, {"capacity", &rate_text}}) {
                const LinkAttribute* attribute = graph.link_attributes().find(name);
                const auto value = attribute ? attribute->between(node, link.to) : std::nullopt;
                text += value ? "," + write(*value) : "";
            }
        }
    }
    return text;
}

std::string outline(const std::string& text, const ReadOptions& options = {}) {
    return summary(parse(text, options).graph);
}

std::string replaced(std::string text, const std::string& old, const std::string& with) {
    return text.replace(text.find(old), old.size(), with);
}

struct Sample {
    const char* format;
    const char* cost;
    const char* graph;
};

constexpr Sample samples[] = {
    {"inet", "weight", "4 0-1:19 0-2:44 1-2:48"},
    {"cch", "", "4 1-2:1 1-3:1 2-3:1"},
    {"brite", "length", "4 0-1:1,2.5ms,10Mbit 0-2:3,1ms,1Gbit 1-2:4,100Mbit"},
    {"repetita", "weight",
     "4 0_Oslo-2_Bergen,_Norway:5,1.5ms,1Gbit 0_Oslo-3_Bodo:9,4.2ms,10Gbit "
     "2_Bergen,_Norway-3_Bodo:7,4.4ms,2.5Mbit"},
    {"metis", "weight", "4 1-2:5 1-3:9 2-3:7"},
    {"dimacs-gr", "weight", "4 1-2:5 1-3:9 2-3:0"},
    {"dimacs-edge", "", "4 1-2:1 1-3:1 2-3:1"},
    {"hpcc", "delay", "4 0-1:0.001,1us,100Gbit 0-2:0.001,1us,400Gbit 1-2:0.002,2us,25Gbit"},
    {"anynet", "weight", "4 router0-node0:1 router0-router1:5 node0-router1:2"},
    {"counted", "3", "5 1-2:5 1-3:9 2-3:7"},
    {"matrix", "weight", "4 a-b:2.5 a-c:1000 b-c:7"},
    {"mtx", "weight", "4 1-2:5 1-3:9 2-3:7.5"},
    {"sndlib-native", "routing_cost", "4 Oslo-Bergen:5,10Gbit Oslo-Bodo:9,2.5Gbit Bergen-Bodo:7"},
    {"sndlib-xml", "weight", "3 a-b:5,622Mbit"},
    {"pajek", "weight", "4 1-2:5 1-3:9 2-3:1"},
    {"gexf", "weight", "3 a-b:5,3ms b-c:1,1ms"},
    {"ndnsim", "metric", "3 a-b:5,250us,10Mbit b-c:7,64kbit"},
    {"minindn", "delay", "4 a-s:10,10ms,100Mbit b-s:2,2ms"},
    {"kathara", "", "6 a-A:1 a-d:1 b-A:1 c-A:1"},
    {"netlab", "", "6 a-b:1 a-lan3:1 a-c:1,500ms b-c:1,20ms,1Mbit h1-lan3:1 h2-lan3:1"},
    {"p4", "delay", "4 h1-s1:0,0s h2-s-p2:0.25,250us s-p2-s1:5,5ms,100Mbit"},
};

TEST(Formats, EachSampleIsRecognizedAndReadWhole) {
    for (const auto& [format, cost, graph] : samples) {
        const std::string text = sample(format);
        EXPECT_EQ(parse(text).format, format);
        EXPECT_EQ(outline(text, {.cost = cost}), graph) << format;
        EXPECT_EQ(outline(text, {.format = format, .cost = cost}), graph) << format;
        EXPECT_EQ(outline(joined(split(text, '\n'), " \r\n"), {.cost = cost}), graph) << format;
    }
}

TEST(Formats, ReadersRefuseAnotherFormatAndSurviveEveryCut) {
    for (const Sample& each : samples) {
        const std::string text = sample(each.format);
        EXPECT_REFUSAL(parse(sample(each.format == std::string("cch") ? "brite" : "cch"),
                             {.format = each.format}),
                       "expected")
            << each.format;
        for (std::size_t size = 0; size < text.size(); ++size) {
            EXPECT_NO_THROW(
                test::refusal_of([&] { parse(text.substr(0, size), {.format = each.format}); }));
        }
    }
}

TEST(Formats, TheManualHasTheRegistrysTable) {
    const std::string manual = test::file_contents(test::source_path("docs/formats.md"));
    for (const Format& format : all_formats()) {
        const std::string row =
            fmt::format("| `{}` | {} | {} |\n", format.name, format.reads, format.values);
        EXPECT_NE(manual.find(row), std::string::npos) << "docs/formats.md lacks " << row;
    }
}

TEST(Formats, KeepNamesAndPositions) {
    const auto first = [](const char* format) {
        return parse(sample(format)).graph.identity(Node(0));
    };
    EXPECT_EQ(first("cch"), (Identity{"1", "a.example"}));
    EXPECT_EQ(first("pajek"), (Identity{"1", "Oslo, Norway", Position{0.1, 0.2}}));
    EXPECT_EQ(first("gexf"), (Identity{"a", "Oslo", Position{1, 2}}));
    EXPECT_EQ(first("ndnsim").position, (Position{3, 1}));
    for (const char* format : {"repetita", "sndlib-native"}) {
        const Graph graph = parse(sample(format), {.cost = "geo"}).graph;
        EXPECT_NEAR(graph.links(Node(0)).front().cost, 305, 1) << format;
    }
    for (const char* format : {"inet", "brite", "pajek", "gexf", "ndnsim", "sndlib-xml"}) {
        EXPECT_REFUSAL(parse(sample(format), {.cost = "geo"}), "a drawing") << format;
    }
    EXPECT_EQ(link_rates(parse(sample("minindn")).graph, "bw").at(Node(0), Port(1)), 1e8);
}

TEST(Formats, ReadTheirOtherForms) {
    EXPECT_EQ(outline("4 2\n2\n1 4\n\n2\n"), "4 1-2:1 2-4:1");
    EXPECT_EQ(outline("3 1 110 2\n9 1 1 3\n9 1 1\n9 1 1 1\n"), "3 1-3:1");
    EXPECT_EQ(outline("3 3 2\n0 1 4\n1 2 4\n"), "3 0-1:1 1-2:1");
    EXPECT_EQ(outline("3 3\n0 1 4\n1 2 5\n2 0 6\n", {.cost = "3"}), "3 0-1:4 0-2:6 1-2:5");
    EXPECT_EQ(outline("2 0 1\n\n0 1 1Gbps 1ms 0\n"), "2 0-1:1,1ms,1Gbit");
    EXPECT_EQ(outline("c-----\np col 2 1\ne 1 2\n"), "2 1-2:1");
    EXPECT_EQ(outline("[nodes]\na\nb\n[links]\na:b\n"), "2 a-b:1");
    EXPECT_EQ(outline("machines=\"a b\"\na[0]=A\nb[0]=A\n"), "2 a-b:1");
    EXPECT_EQ(outline(replaced(sample("brite"), "10 10", std::string(1, '\0'))),
              outline(sample("brite")));
    EXPECT_EQ(outline("*vertices 3 1\n*matrix\n0 2\n"), "3 1-3:1");
    EXPECT_EQ(
        outline("nodes:\n  a:\n  b:\nlinks:\n  core:\n  - interfaces: [{node: a}, {node: b}]\n"),
        "2 a-b:1");
    EXPECT_EQ(outline(R"({"hosts": ["h"], "switches": {"s": {}}, "links": [["h", "s"]]})"),
              "2 h-s:1");
    EXPECT_EQ(outline("NODES 2\nlabel x y\nA,+X1 0 0\nA,+X1 0 0\nEDGES 1\ne 0 1 1 1000 7\n"),
              "2 A,+X1-A,+X1#1:1,7ms,1Mbit");
}

TEST(Formats, AreReadWhole) {
    const std::string switches = "\n2\n0 2 4e10 2us 0\n1 2 10000000000.0 0.001 0\n";
    for (const char* counts : {"3 1 2", "3 1 1 2", "3 1 1 2 25000000000 100000000000"}) {
        EXPECT_EQ(outline(counts + switches), "3 0-2:1,2us,40Gbit 1-2:1,1ms,10Gbit") << counts;
    }
    EXPECT_EQ(outline("4\n2\n1 2 9\n2 3 8\n", {.cost = "weight"}), "4 1-2:9 2-3:8");
    EXPECT_EQ(outline(sample("p4app")), "3 h1-s1:1,2ms,10Mbit s1-r1:1,2ms,5Mbit");
    EXPECT_EQ(outline(R"({"program": "a.p4", "targets": {"multiswitch":
                          {"links": [["h", "s", "9ms"]], "hosts": {"h": {}}, "switches": {"s": {}}}}})"),
              "2 h-s:1,9ms");
    EXPECT_EQ(outline("Two words\n\n*Vertices 3\n*Arcslist :1 \"r\"\n1 -2 3\n*Arcs\n2: 2 3\n"),
              "3 1-2:1 1-3:1 2-3:1");
    EXPECT_EQ(outline("*Vertices 3 1\n*Matrix\n0 1 0\n0 0 0\n1 0 0\n"), "3 1-2:1 1-3:1");
    EXPECT_EQ(outline("graph [ nan nan node [ id 1 inf -Inf ] node [ id 2 x 1.#INF ]\n"
                      "edge [ source 1 target 2 NaN 1 ] ]"),
              "2 1-2:1");
    EXPECT_EQ(outline("nodes: [a, b, c, d]\nvlans:\n  red:\n    links: [a-b]\n  blue.links: [b-c]\n"
                      "vrfs.green.links: [c-d]\n"),
              "4 a-b:1 b-c:1 c-d:1");
    EXPECT_REFUSAL(parse("plugin: [fabric]\nfabric.leafs: 2\n"), "the plugin 'fabric' makes");
    EXPECT_REFUSAL(parse("plugin: [own]\nnodes: [a]\nlinks: [a-b]\n"), "nodes that plugins");
    EXPECT_THAT(parse("p edge 2 1\ne 1 2\nx 1\n").notes, Contains(HasSubstr("line 3: 'x 1'")));
    EXPECT_REFUSAL(parse("p edge 2 1\nx 1\ne 1 2\n"), "line 2: expected an edge");
    for (const char* format : {"cytoscape", "graphology"}) {
        EXPECT_EQ(outline(sample(format), {.cost = "weight"}), "2 a-b:4,3ms") << format;
    }
}

TEST(Formats, AMatrixMayHaveLabelsOnEitherSide) {
    for (const char* text :
         {",a,b,c\na,0,2,3\nb,2,0,0\nc,3,0,0\n", "a b c\na 0 2 3\nb 2 0 0\nc 3 0 0\n",
          "a,b,c\n0,2,3\n2,0,0\n3,0,0\n", "a 0 2 3\nb 2 0 inf\nc 3 inf 0\n",
          "Our map\nkm;a;b;c\nc;3\na;-;2,0\nb\n"}) {
        EXPECT_EQ(parse(text).graph.link_count(), 2) << text;
        const Graph graph = parse(text, {.cost = "weight"}).graph;
        EXPECT_EQ(graph.id(Node(0)), "a") << text;
        EXPECT_EQ(graph.link(Node(0), graph.port_to(Node(0), Node(1))).cost, 2) << text;
        EXPECT_EQ(graph.link(Node(0), graph.port_to(Node(0), Node(2))).cost, 3) << text;
    }
    for (const char* text :
         {"0 1 1\n1 0 0\n1 0 0\n", "3\n0 1 1\n0 0 0\n0 0 0\n", "0,1,2\n0,1,1\n1,0,0\n1,0,0\n",
          ",0,1,2\n0,0,1,1\n1,1,0,0\n2,1,0,0\n"}) {
        EXPECT_EQ(outline(text), "3 0-1:1 0-2:1") << text;
    }
    for (const char* text : {"1 2 3\n2 3 1\n3 1 2\n", "h 1\nh 2\n1 2\n", "h 1 2\n1 2 5\n2 3 7\n",
                             "1 0 1 1\n2 0 1 1\n3 0 1 1\n", "0 1 2\n1 2 5\n2 0 3\n"}) {
        EXPECT_EQ(parse(text).format, "edges") << text;
    }
    EXPECT_EQ(outline("0 1 5\n2 0 3\n1 2 0\n", {.columns = "1,2"}), "3 0-1:1 0-2:1 1-2:1");
    EXPECT_REFUSAL(parse(",a,b,c\na,0,1,1\nb,1,0,0\n"), "not a square one");
    EXPECT_REFUSAL(parse(",a,b\na,0,yes\nb,1,0\n"), "line 2: expected a number");
}

TEST(Impostors, AnEdgeListMustShowThatItHoldsLinks) {
    for (const auto& each : std::vector<std::pair<std::string, std::string>>{
             {"0.5 1.25 3\n0.75 2.5 4\n", "measurements"},
             {"# a\nb 1\nc 2\n# b\nc 3\n", "LGL"},
             {"a\tpp\tb\nb\tpd\tc\n", "--columns 1,3"},
             {"1 pp 2\n2 pp 3\n", "--columns 1,3"},
             {"a\tpp\tb\na\tpp\tc\na\tpp\td\n", "--columns 1,3"},
             {"a,e1,s,e1\nb,e1,s,e2\n", "--columns 1,3"},
             {"a,1,s,7\nb,1,s,8\n", "--columns 1,3"},
             {"width = 5\nheight = 7\n", "signs"},
             {"a,1\nb,1\nc,2\n", "nodes and their values"},
             {"0 1 3\n1 0 2\n2 1 3\n3 2 0\n", "neighbors"},
             {"1 1 0 1 0\n0 1 1 0 0\n1 0 0 0 1\n", "not square"}}) {
        const std::string& text = each.first;
        EXPECT_REFUSAL(parse(text), each.second) << text;
        EXPECT_EQ(parse(text, {.format = "edges"}).format, "edges") << text;
    }
    EXPECT_REFUSAL(parse("DL N = 3\nData:\n0 1 1\n1 0 0\n1 0 0\n"), "UCINET");
    EXPECT_EQ(outline("dl n=3\nformat = edgelist1\ndata:\n1 2 1\n2 3 1\n"), "3 1-2:1 2-3:1");
    EXPECT_EQ(outline("h1,s1,fiber\nh2,s1,fiber\nh3,s1,copper\n"), "4 h1-s1:1 s1-h2:1 s1-h3:1");
    EXPECT_EQ(outline("1.1 1.2\n1.2 2.1\n"), "3 1.1-1.2:1 1.2-2.1:1");
}

TEST(Impostors, AHeaderDecidesTheColumns) {
    for (const std::string header :
         {"host,port,host,port", "local_host,local_port,remote_host,remote_port",
          "Device A,Interface A,Device B,Interface B", "src_ip,src_port,dst_ip,dst_port",
          "switch,port,neighbor,neighbor_port"}) {
        EXPECT_EQ(outline(header + "\na,e1,b,e1\nb,e2,c,e1\n"), "3 a-b:1 b-c:1") << header;
    }
    EXPECT_EQ(outline("p,q,r\na,x,b\nb,y,c\n", {.columns = "p,r"}), "3 a-b:1 b-c:1");
    EXPECT_REFUSAL(parse("source,target,delay (ms),rate (Mbit/s)\n"), "no links");
}

TEST(Formats, NoteWhatDiffersFromTheirCounts) {
    const auto notes = [](const char* format, const char* old, const char* with) {
        EXPECT_THAT(parse(sample(format)).notes, Not(Contains(HasSubstr("declares")))) << format;
        return joined(parse(replaced(sample(format), old, with)).notes);
    };
    EXPECT_THAT(notes("inet", "4 3", "4 9"), HasSubstr("declares 9 links but lists 3"));
    EXPECT_THAT(notes("brite", "4 Nodes", "5 Nodes"), HasSubstr("declares 5 nodes but lists 4"));
    EXPECT_THAT(notes("repetita", "EDGES 6", "EDGES 8"), HasSubstr("8 arcs but lists 6"));
    EXPECT_THAT(notes("metis", "4 3", "4 4"), HasSubstr("8 link ends but lists 6"));
    EXPECT_THAT(notes("dimacs-gr", "4 6", "4 7"), HasSubstr("7 arcs but lists 6"));
    EXPECT_THAT(notes("dimacs-edge", "4 3", "4 6"), HasSubstr("6 edges and lists 3"));
    EXPECT_THAT(notes("mtx", "4 4 4", "4 4 2"), HasSubstr("2 matrix elements but lists 4"));
    EXPECT_THAT(notes("pajek", "Vertices 4", "Vertices 5"), HasSubstr("5 nodes but lists 4"));
    EXPECT_THAT(notes("gexf", "count=\"2\"", "count=\"3\""), HasSubstr("3 nodes but lists 2"));
    EXPECT_THAT(parse(sample("hpcc")).notes, Contains(HasSubstr("3 links and lists 4")));
    EXPECT_THAT(parse("# Nodes: 3 Edges: 9\n1 2\n2 3\n").notes, Contains(HasSubstr("9 edges")));
    EXPECT_THAT(notes("sndlib-xml", "MBITPERSEC", "CHANNELS"), HasSubstr("no bit rate"));
    EXPECT_THAT(parse("7\n1 2\n2 3\n").notes, Contains(HasSubstr("a count of 7")));
}

TEST(Formats, RefuseCountsPastTheLimitsAtOnce) {
    for (const char* text :
         {"p sp 1000000000 1\na 1 2 3\n", "*Vertices 1000000000\n", "1000000000 2\n0 1\n1 2\n",
          "1000000000 1\n0 1\n", "1000000000 1000000000\n0 1\n", "1000000000 1\n2\n1\n",
          "%%MatrixMarket matrix coordinate\n1000000000 1000000000 1\n1 2\n",
          "1000000000 0 1\n0 1 1Gbps 1ms 0\n", "NODES 99999999999999999999999\nlabel x y\n",
          "Topology: ( 1000000000 Nodes, 1 Edges )\n"}) {
        EXPECT_REFUSAL(parse(text), "20000000") << text;
    }
    EXPECT_REFUSAL(parse("p edge 19000000 1\ne 1 2\n"), "far more than a file of 24 bytes");
    std::string aliases =
        "nodes: [a, b]\nx: &x [" + joined(std::vector<std::string>(200, "a")) + "]\n";
    aliases += "y: &y {group: g, members: [" + joined(std::vector<std::string>(200, "*x")) + "]}\n";
    EXPECT_REFUSAL(parse(aliases + "links: [" + joined(std::vector<std::string>(200, "*y")) + "]"),
                   "repeat too much");
}

TEST(Formats, ErrorsGiveTheLine) {
    const auto broken = [](const char* format, const char* old, const char* with) {
        return test::refusal_of([&] { parse(replaced(sample(format), old, with)); });
    };
    EXPECT_THAT(broken("repetita", "2 0 9", "2 7 9"),
                HasSubstr("line 15: expected a node from 0 to 3"));
    EXPECT_THAT(broken("dimacs-edge", "e 2 3", "e 0 3"),
                HasSubstr("line 4: expected a node from 1"));
    EXPECT_THAT(broken("sndlib-native", "Bergen Bodo", "Bergen Bodi"),
                HasSubstr("line 14: a link"));
    EXPECT_THAT(broken("minindn", "s:b", "s:x"), HasSubstr("line 9: a link ends at 'x'"));
    EXPECT_THAT(broken("netlab", "- b:", "- bb:"), HasSubstr("line 11: a link ends at 'bb'"));
    EXPECT_THAT(broken("p4", "s1-p3", "s9-p3"), HasSubstr("line 4: a link ends at 's9'"));
    EXPECT_THAT(broken("mtx", "4 4 4", "4 5 4"), HasSubstr("line 3: expected a square matrix"));
    EXPECT_REFUSAL(parse("nodes:\n- name: a\nlinks:\n- from: a\n"), "is this a netlab topology?");
}

TEST(Impostors, DemandsAreNamedForWhatTheyAre) {
    for (const char* text :
         {"DEMANDS 1\nlabel src dest bw\nd 0 1 5\n", "source,target,demand\na,b,5\nb,c,1\n",
          "NODES (\n a\n b\n)\nLINKS (\n)\nDEMANDS (\n d ( a b ) 1 5 UNLIMITED\n)\n",
          "<network><demands><demand/></demands></network>",
          "source,destination,rate (Mbit/s)\na,b,1\n", ",a,b,c\na,0,1,2\nb,3,0,4\nc,5,6,0\n",
          "0 1 2 3 0 4 5 6 0\n0 2 2 3 0 4 5 6 0\n",
          "source,destination,rate\na,b,1\nb,a,1\na,c,1\nc,a,1\nb,c,1\nc,b,1\n"}) {
        EXPECT_REFUSAL(parse(text), "--demands FILE") << text;
    }
    EXPECT_THAT(parse("src,dst,rate\na,b,1\n").notes, Contains(HasSubstr("--demands")));
}

TEST(Impostors, CountsAndBlocksAreNoLinks) {
    for (const char* text :
         {"5 9\n0 1\n1 2\n2 3\n", "4 5\n1 2 9\n2 3 9\n", "4 4 9\n1 2 7\n2 3 7\n3 1 7\n",
          "5 9\n2 3 4\n1\n1 5\n1\n", "nodes 3\nlinks 2\na b\nb c\n",
          "# nodes\n0 1\n1 1\n# links\n0 1\n", "1 Oslo\n2 Bergen\n#\n1 2\n",
          "a 10 20\nb 30 40\nc 50 60\na b 1\nb c 1\n"}) {
        EXPECT_REFUSAL(parse(text), "--format edges") << text;
    }
    EXPECT_EQ(outline("5 9\n0 1\n1 2\n2 3\n", {.format = "edges"}), "6 5-9:1 0-1:1 1-2:1 2-3:1");
    EXPECT_EQ(outline("5 9\n0 1\n1 2\n2 3\n", {.format = "counted"}), "5 0-1:1 1-2:1 2-3:1");
    for (const char* text : {"9 1\n1 2\n2 3\n3 4\n", "0 1\n1 2\n2 0\n", "1 2 5\n2 3 5\n3 1 5\n",
                             "h 1 1\nh 2 1\nh 3 1\n", "1 2 3\n1 3 7\n1 4 4\n1 5 5\n",
                             "1 0 5\n2 1 5\n3 0 1\n3 1 1\n3 2 4\n", "node a\na b\nb node\n"}) {
        EXPECT_EQ(parse(text).format, "edges");
        EXPECT_THAT(parse(text).notes, IsEmpty()) << text;
    }
}

TEST(Impostors, TwoReadingsAreBothNamed) {
    const std::string star = "4 3\n1 2\n1 3\n1 4\n";
    EXPECT_EQ(outline(star), "4 1-2:1 1-3:1 1-4:1");
    EXPECT_THAT(joined(parse(star).notes),
                testing::AllOf(HasSubstr("--format counted"), HasSubstr("--format edges")));
    EXPECT_THAT(parse(star, {.format = "counted"}).notes, IsEmpty());
    EXPECT_THAT(parse("4 4\n1 2\n1 3\n1 4\n").notes, Contains(HasSubstr("--format counted")));

    const std::string labeled = "e 1 2\ne 2 3\ne 3 1\n";
    EXPECT_REFUSAL(parse(labeled), "--columns 2,3");
    EXPECT_EQ(outline(labeled, {.columns = "2,3"}), "3 1-2:1 1-3:1 2-3:1");
}

TEST(Impostors, ColumnsAreAdvisedOnlyWhereTheyGiveTheRightGraph) {
    for (const char* text :
         {"a b\nb New York\nb c\n", "a b c\nb a c\nc a b\n", "a b c d\nb c\nc d\n"}) {
        EXPECT_REFUSAL(parse(text), "expected") << text;
        EXPECT_THAT(test::refusal_of([&] { parse(text); }), Not(HasSubstr("--columns 1,2")))
            << text;
    }
    EXPECT_REFUSAL(parse("a b fiber\nb c copper\n"), "--columns 1,2");
}

TEST(Lookalikes, NormalizationAndWidthGetANote) {
    for (const char* text : {"a,Orl\u00E9ans\na,Orle\u0301ans\n", "a,\uFF32\uFF11\na,R1\n",
                             "*Vertices 2\n1 \"\uFF76\"\n2 \"\u30AB\"\n"}) {
        EXPECT_THAT(parse(text).notes, Contains(HasSubstr("Unicode normalization or width")));
    }
    EXPECT_THAT(parse("a,Orl\u00E9ans\na,Orleans\n").notes, IsEmpty());
}

}  // namespace
}  // namespace waypost
