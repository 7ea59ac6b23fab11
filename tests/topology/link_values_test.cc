// Delays and rates: their units, how files give them, and that plans and edits keep them.
#include "control/topology/link_values.h"

#include "control/plan/change.h"
#include "control/plan/plan_file.h"
#include "control/schemes/registry.h"
#include "control/topology/components.h"
#include "control/topology/load.h"
#include "control/topology/writers.h"
#include "tests/support/graphs.h"
#include "tests/support/program.h"
#include "tests/support/refusal.h"

namespace waypost {
namespace {

using namespace test;
using testing::Contains;
using testing::HasSubstr;

Graph valued_graph(const std::string& text, const std::string& cost = "") {
    return parse_topology(text, "input", {.cost = cost}).graph;
}

// "a-b:5ms b-c:none", once it is seen that both ends agree.
std::string listed(const Graph& graph, const LinkValues& values, std::string (*text)(double)) {
    std::string list;
    for (const Node node : graph.nodes()) {
        for (const Link& link : graph.links(node)) {
            const std::optional<double> value = values.at(link.to, link.back);
            EXPECT_EQ(value, values.at(node, graph.port_to(node, link.to)));
            if (node < link.to) {
                list += fmt::format("{}{}-{}:{}", list.empty() ? "" : " ", graph.id(node),
                                    graph.id(link.to), value ? text(*value) : "none");
            }
        }
    }
    return list;
}

std::string delays(const Graph& graph, const std::string& source = "delay") {
    return listed(graph, link_delays(graph, source), delay_text);
}

std::string rates(const Graph& graph, const std::string& source) {
    return listed(graph, link_rates(graph, source), rate_text);
}

const std::string square =
    "from,to,delay,Rate (Mbit/s),km\na,b,5ms,100,7\nb,c,250 us,,8\nc,d,1s,2500,9\nd,a,0,0,1\n";

// The first two are a quarter of the equator apart, and the pole is as far from either.
const std::string globe = R"(graph [
  node [ id "a" Longitude 0 Latitude 0 ] node [ id "b" Longitude 90 Latitude 0 ]
  node [ id "pole" Longitude -170 Latitude 90 ] node [ id "lost" ]
  edge [ source "a" target "b" LinkSpeedRaw 1e10 ] edge [ source "b" target "pole" ]
  edge [ source "pole" target "lost" ] ])";

TEST(Units, ReadDelaysAndRates) {
    EXPECT_EQ(parse_delay("5ms"), 0.005);
    EXPECT_EQ(parse_delay("1.5 s"), 1.5);
    EXPECT_EQ(parse_delay("1e3ns"), 1e-6);
    EXPECT_EQ(parse_delay("20µs"), 20e-6);
    EXPECT_EQ(parse_delay("0"), 0);
    for (const char* text : {"1Gbit", "1gbit", "1 Gbps", "1000Mbit/s", "1Gb/s", "125MBps"}) {
        EXPECT_EQ(parse_rate(text), 1e9) << text;
    }
    EXPECT_EQ(parse_rate("1Kibit"), 1024);
    EXPECT_REFUSAL(parse_delay("5", "--jitter"), "--jitter 5 has no unit");
    EXPECT_REFUSAL(parse_delay("-5ms"), "negative");
    EXPECT_REFUSAL(parse_rate("0Mbit"), "zero");
    for (const char* text : {"", "ms", "1Gbit", "nan ms", "1e999s", "5 m s", "1,5ms"}) {
        EXPECT_REFUSAL(parse_delay(text), "is not a delay") << text;
    }
}

TEST(LinkValues, ComeFromUnitsInValuesOrNames) {
    const Graph graph = valued_graph(square);
    EXPECT_EQ(delays(graph, "DELAY"), "a-b:5ms a-d:0s b-c:250us c-d:1s");
    EXPECT_EQ(rates(graph, "rate (mbit/s)"), "a-b:100Mbit a-d:none b-c:none c-d:2.5Gbit");
    EXPECT_EQ(link_rates(graph, "rate (mbit/s)").missing, 2);
    EXPECT_EQ(delays(graph, "2ms"), "a-b:2ms a-d:2ms b-c:2ms c-d:2ms");
    EXPECT_EQ(links_of(valued_graph(square, "delay")), "0-1:5 0-3:0 1-2:0.25 2-3:1000");
    EXPECT_EQ(delays(valued_graph("a b 5ms\nb c 7ms\n"), "3"), "a-b:5ms b-c:7ms");
    EXPECT_EQ(delays(valued_graph("from;to;delay\na;b;2,5 ms\nb;c;1ms\n")), "a-b:2.5ms b-c:1ms");
}

TEST(LinkValues, ComeFromEveryFormatWithAttributes) {
    for (
        const char* text :
        {R"(graph { a -- b [delay="3ms"] })", "a b {'delay': '3ms'}",
         R"({"nodes": [{"id": "a"}, {"id": "b"}],
              "links": [{"source": "a", "target": "b", "delay": "3ms"}]})",
         R"(<graphml><key id="d" for="edge" attr.name="delay"><default>3ms</default></key>
             <graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph></graphml>)",
         R"(topology: {nodes: {a: , b: }, links: [{endpoints: [a:1, b:1], vars: {delay: 3ms}}]})"}) {
        EXPECT_EQ(delays(valued_graph(text)), "a-b:3ms") << text;
    }
    EXPECT_EQ(rates(valued_graph(globe), "LinkSpeedRaw"), "a-b:10Gbit b-pole:none pole-lost:none");
}

TEST(LinkValues, NameWhatIsWrong) {
    const Graph graph = valued_graph(square);
    EXPECT_REFUSAL(delays(graph, "delai"), "an attribute: delay");
    EXPECT_REFUSAL(delays(graph, "km"), "such as '7', have no known unit");
    const Graph labeled = valued_graph("from,to,kind\na,b,10 Gbps\nb,c,dark fiber");
    EXPECT_REFUSAL(rates(labeled, "kind"), "such as 'dark fiber'");
    EXPECT_EQ(version_needed(make_plan(labeled, "dfs", {})), 1);
    EXPECT_REFUSAL(rates(graph, "delay"), "is a delay, not a rate");
    EXPECT_REFUSAL(delays(graph, "5"), "has no unit");
    EXPECT_REFUSAL(delays(graph, "geo"), "needs positions");
    EXPECT_REFUSAL(delays(valued_graph("from,to,delay\na,b,4\nb,c,1ms")), "'4', which has no unit");
    EXPECT_REFUSAL(delays(valued_graph("from,to,delay\na,b,1ms\nb,c,-1ms")),
                   "'-1ms', which is negative");
    EXPECT_REFUSAL(valued_graph(R"(graph { a [pos="400,300"]; b [pos="1,1"]; a -- b })", "geo"),
                   "lies at 400, 300");
}

TEST(LinkValues, AColumnHasOneDecimalMarkForEveryUse) {
    for (const char* text :
         {"from;to;bw_mbps\na;b;1.000\nb;c;622,5\n", "from,to,bw_mbps\na,b,\"1,000\"\nb,c,622.5\n",
          "from;to;bw_mbps\na;b;1 000\nb;c;622,5\n",
          "from\tto\tbw_mbps\na\tb\t1'000\nb\tc\t622.5\n",
          "from;to;bw_mbps\na;b;1.000 Mbit/s\nb;c;0,6225 Gbps\n",
          "from,to,bw_mbps\na,b,1 Gbps\nb,c,622.5\n",
          R"(graph { a -- b [bw_mbps="1.000"]; b -- c [bw_mbps="622,5"] })"}) {
        EXPECT_EQ(links_of(valued_graph(text, "bw_mbps")), "0-1:1000 1-2:622.5") << text;
        EXPECT_EQ(rates(valued_graph(text), "bw_mbps"), "a-b:1Gbit b-c:622.5Mbit") << text;
    }
    const std::string doubtful = "from;to;bw_mbps\na;b;1.000\n";
    EXPECT_REFUSAL(rates(valued_graph(doubtful), "bw_mbps"), "--decimal comma");
    EXPECT_EQ(rates(parse_topology(doubtful, "f", {.decimal = "comma"}).graph, "bw_mbps"),
              "a-b:1Gbit");
    const Graph helped = valued_graph("from;to;delay_ms;bw_mbps\na;b;2,5;1.000\n", "bw_mbps");
    EXPECT_EQ(rates(helped, "bw_mbps"), "a-b:1Gbit");
    EXPECT_EQ(links_of(helped), "0-1:1000");
}

TEST(LinkValues, AnUnreadableCellLeavesTheRestOfItsColumn) {
    for (const std::string cell : {"n/a", "nan", "ask Bo", "1e999", "4..5"}) {
        const Topology topology =
            parse_topology("from,to,delay_ms\na,b,4\nb,c," + cell + "\n", "input");
        EXPECT_EQ(delays(topology.graph, "delay_ms"), "a-b:4ms b-c:none") << cell;
        EXPECT_THAT(topology.notes, Contains(HasSubstr("line 3"))) << cell;
    }
    EXPECT_EQ(delays(valued_graph("a b -\nb c 2ms\n"), "3"), "a-b:none b-c:2ms");
}

TEST(LinkValues, UnitsMayHaveAColumnAndMustBeKnown) {
    const std::string text =
        "from,to,delay,delay_unit,bw,unit\na,b,2,ms,500,kbps\nb,c,3,us,2,Gbps\n";
    EXPECT_EQ(delays(valued_graph(text)), "a-b:2ms b-c:3us");
    EXPECT_EQ(rates(valued_graph(text), "bw"), "a-b:500kbit b-c:2Gbit");
    EXPECT_EQ(links_of(valued_graph(text, "bw")), "0-1:0.5 1-2:2000");
    EXPECT_REFUSAL(rates(valued_graph(text + "c,d,1,s,9,baud\n"), "bw"), "unknown unit");
    EXPECT_REFUSAL(valued_graph(text + "c,d,1,s,9,baud\n", "bw"), "line 4: expected a unit");
    EXPECT_REFUSAL(delays(valued_graph("from,to,delay_ms\na,b,1\nb,c,2 min\n"), "delay_ms"),
                   "unknown unit");
    EXPECT_EQ(parse_rate("4 KBITSPERSEC"), 4000);
    EXPECT_EQ(parse_rate("1 megabyte per second"), 8e6);
    EXPECT_EQ(unit_in_name("packets/s"), "");
    EXPECT_EQ(delays(valued_graph("from,to,d\uFF08ms\uFF09\na,b,\uFF12\n"), "d\uFF08ms\uFF09"),
              "a-b:2ms");
}

TEST(Writers, AnIdIsNoFormulaAndReadsBack) {
    const Graph graph = valued_graph(R"(graph { "=1+1" -- "'@a" -- "-5" -- "+b" })");
    EXPECT_THAT(write_topology(graph, "csv", false).text, HasSubstr("\"'=1+1\",\"''@a\"\n"));
    for (const char* format : {"csv", "tsv", "edges"}) {
        const Graph again = valued_graph(write_topology(graph, format, false).text);
        for (const Node node : graph.nodes()) {
            EXPECT_EQ(again.id(node), graph.id(node)) << format;
        }
    }
}

TEST(LinkValues, MergedLinksKeepTheBest) {
    const Topology topology =
        parse_topology("from,to,delay,bw\na,b,4ms,1Gbps\nb,a,3ms,2Gbps\nb,b,-1ms,\n", "input");
    EXPECT_EQ(delays(topology.graph), "a-b:3ms");
    EXPECT_EQ(rates(topology.graph, "bw"), "a-b:2Gbit");
    EXPECT_THAT(topology.notes, Contains(HasSubstr("'bw' has several values on 1 merged link")));
}

TEST(LinkValues, GeoFollowsTheGreatCircle) {
    EXPECT_EQ(delays(valued_graph(globe), "geo"), "a-b:50.0377ms b-pole:50.0377ms pole-lost:none");
    const Topology topology = parse_topology(globe, "input", {.cost = "geo"});
    for (const Node node : {Node(0), Node(3)}) {
        EXPECT_NEAR(topology.graph.links(node).front().cost, 10007.54, 0.01);
    }
    EXPECT_THAT(topology.notes, Contains(HasSubstr("1 link without a position at both ends")));
}

TEST(LinkValues, PlansKeepThemInVersion2) {
    for (const std::string& text : {square, globe, square + "a,c,7,1,1\n"}) {
        Plan plan = make_plan(valued_graph(text), "dfs", {});
        plan.graph.set_drawing(text == globe);
        EXPECT_EQ(plan_to_binary(plan)[8], 2);
        EXPECT_EQ(plan_from_binary(plan_to_binary(plan)), plan);
        EXPECT_EQ(plan_from_json(plan_to_json(plan)), plan);
    }
    const Plan plain = make_plan(valued_graph("from,to,km\na,b,3\n"), "dfs", {});
    EXPECT_EQ(plan_to_binary(plain), plan_to_binary(make_plan(valued_graph("a b"), "dfs", {})));
    EXPECT_EQ(plan_to_binary(plain)[8], 1);
    EXPECT_THAT(plan_to_json(plain), HasSubstr("\"version\":1"));
}

TEST(LinkValues, ConvertingKeepsThem) {
    const Graph graph = valued_graph(square);
    for (const char* format : {"graphml", "json", "dot"}) {
        const Graph again = valued_graph(write_topology(graph, format, false).text);
        EXPECT_EQ(delays(again), delays(graph)) << format;
        EXPECT_EQ(rates(again, "rate (mbit/s)"), rates(graph, "rate (mbit/s)")) << format;
    }
    EXPECT_THAT(write_topology(graph, "csv", false).notes, Contains(HasSubstr("left out")));
}

TEST(LinkValues, DamagedPlansAreRefused) {
    Plan plan = make_plan(valued_graph(square), "dfs", {});
    std::string json = plan_to_json(plan);
    EXPECT_REFUSAL(plan_from_json(json.replace(json.find("0.005"), 5, "0.006")), "two ends");
    LinkValue& first = plan.graph.link_attributes().measured.front().values.front();
    first.value = -1;
    EXPECT_REFUSAL(plan_from_binary(plan_to_binary(plan)), "negative");
    first = {Node(0), Node(2), 1};
    EXPECT_REFUSAL(plan_from_binary(plan_to_binary(plan)), "does not exist");
}

TEST(LinkValues, ASavedPlanIsLabeledAfreshByThem) {
    const Scratch scratch;
    const std::string plan = scratch.path("plan");
    save_plan(make_plan(valued_graph(square), "shortest", {}), plan);
    EXPECT_THAT(run_waypost({"route", plan, "c", "d"}).out, HasSubstr("1 hop"));
    EXPECT_THAT(run_waypost({"route", plan, "c", "d", "--cost", "delay"}).out,
                HasSubstr("3 hops, cost 5.25"));
    Plan custom = read_plan(plan);
    custom.scheme = "mine";
    save_plan(custom, plan);
    EXPECT_THAT(run_waypost({"verify", plan, "--cost", "delay"}).err, HasSubstr("add --scheme"));
}

TEST(LinkValues, EditsKeepThem) {
    Graph graph = valued_graph(square);
    EXPECT_EQ(delays(subgraph(graph, {Node(2), Node(1)})), "c-b:250us");
    change_graph(graph, {Operation::remove_node, {Node(0)}});
    EXPECT_EQ(delays(graph), "b-c:250us c-d:1s");
    change_graph(graph, {Operation::remove_link, {Node(1), Node(0)}});
    change_graph(graph, {Operation::add_link, {Node(0), Node(1)}});
    const auto other =
        std::make_shared<Plan>(Plan{.graph = valued_graph("from,to,Delay\nx,y,9ms")});
    change_graph(graph,
                 {.operation = Operation::join, .nodes = {Node(2), Node(0)}, .other = other});
    EXPECT_EQ(delays(graph), "b-c:none c-d:1s d-x:none x-y:9ms");
}

}  // namespace
}  // namespace waypost
