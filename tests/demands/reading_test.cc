// The readers of traffic matrices.
#include <fmt/core.h>

#include "control/demands/demands.h"
#include "tests/support/refusal.h"

namespace waypost {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// The ids are numbers that are not the nodes' places.
Graph towns() {
    Graph graph;
    graph.add_node({"2", "Aue"});
    graph.add_node({"0", "Bad Ems"});
    graph.add_node({"1", "Celle, Nord"});
    return graph;
}

Demands demands_in(const std::string& text, const DemandOptions& options = {}) {
    return parse_demands(text, "f", towns(), options);
}

// As "A>B 5 Mbit/s", by the first letters of the names.
std::string summary(const std::string& text, const DemandOptions& options = {}) {
    const Demands demands = demands_in(text, options);
    std::string all;
    for (const auto& [from, to, rate] : demands.list) {
        all += fmt::format("{}>{} {} ", "ABC"[from.value], "ABC"[to.value], rate);
    }
    return all + demands.unit.name;
}

TEST(Demands, RepetitaCountsNodesByTheirPlace) {
    const std::string head = "DEMANDS 2\r\nlabel src dest bw\r\n";
    EXPECT_EQ(summary(head + "d0 0 1 700\r\nd1 2 0 5\r\n"), "C>A 5 A>B 700 kbit/s");
    EXPECT_THAT(demands_in(head + "d0 0 1 7\n").notes,
                ElementsAre("the file declares 2 demands and lists 1"));
    EXPECT_REFUSAL(demands_in(head + "d0 0 1 7\nd1 3 0 5\n"),
                   "f, line 4: the topology has no node '3'");
    EXPECT_REFUSAL(demands_in(head + "d0 0 1\n"), "line 3: expected `label src dest bw`");
    EXPECT_REFUSAL(demands_in("NODES 3\nlabel x y\n"), "this is a REPETITA topology");
    EXPECT_EQ(summary("DEMANDS 1000000000\nlabel src dest bw\nd 0 1 7\n"), "A>B 7 kbit/s");
}

TEST(Demands, SndlibsLinksAndPathsAreNoDemands) {
    const std::string head =
        "?SNDlib native format; type: network; version: 1.0\n"
        "META (\n unit = GBITPERSEC\n)\n"
        "LINKS (\n L ( 0 1 ) 9 9 9 9 ( 1 2 )\n)\n"
        "DEMANDS (\n # a comment\n";
    EXPECT_EQ(summary(head + " D ( Aue 1 ) 1 2.50 UNLIMITED\n)\n" +
                      "ADMISSIBLE_PATHS (\n D (\n P ( L )\n )\n)\n"),
              "A>C 2.5 Gbit/s");
    EXPECT_REFUSAL(demands_in(head + " D ( Aue Ulm ) 1 2 UNLIMITED\n)\n"),
                   "line 10: the topology has no node 'Ulm'");
    EXPECT_REFUSAL(demands_in(head + " D ( Aue 1 ) 1 2 UNLIMITED\n"), "cut short");
}

TEST(Demands, SndlibsXmlHasItsUnitAndItsLines) {
    const auto network = [](const std::string& target) {
        return "<network xmlns='http://sndlib.zib.de/network'>\n"
               "<meta><unit>MBITPERSEC</unit></meta>\n"
               "<networkStructure><links><link><source>0</source><target>1</target></link></links>"
               "</networkStructure>\n<demands>\n<demand><source>Bad Ems</source><target>" +
               target + "</target><demandValue> 4.5 </demandValue></demand></demands></network>";
    };
    EXPECT_EQ(summary(network("Aue")), "B>A 4.5 Mbit/s");
    EXPECT_FALSE(demands_in(network("Aue")).unit_assumed);
    EXPECT_REFUSAL(demands_in(network("Ulm")), "line 5: the topology has no node 'Ulm'");
    EXPECT_REFUSAL(demands_in(network("")), "expected <target>");
    EXPECT_REFUSAL(demands_in("<graphml/>"), "found <graphml>");
}

TEST(Demands, ATableIsReadAsSpreadsheetsWriteIt) {
    for (const char* text : {
             "Aue,Bad Ems,1.5\n\"Celle, Nord\",Aue,20\n",
             "2 0 1.5\n1 2 20\n",
             "\uFEFFMonday's traffic\r\n\r\nsource;destination;rate\r\nAue;Bad Ems;1,5\r\n1;AUE;20",
             "Rate (Mbit/s)\tnote\tTo\tFrom\n1.5\tx\t0\t2\n20\ty\t2\t1\n",
             "a,b,c\n2,0,1.5 Mbps\n1,2,0.02Gbit/s\n",
         }) {
        EXPECT_EQ(summary(text), "C>A 20 A>B 1.5 Mbit/s") << text;
    }
    EXPECT_EQ(summary("from,to,MB/s\n2,0,3\n"), "A>B 3 MB/s");
    EXPECT_EQ(demands_in("from,to,MB/s\n2,0,3\n").unit.bits, 8e6);
}

TEST(Demands, AnAccentMayBeOneCharacterOrTwo) {
    Graph graph = towns();
    const Node zurich = graph.add_node({"Z\u00FCrich"});
    EXPECT_EQ(parse_demands("Zu\u0308rich,Aue,1\n", "f", graph).list.at(0).from, zurich);
}

TEST(Demands, RepeatsAddUpAndTheReaderSaysSo) {
    const std::string text = "2,0,1\n2,0,2\n0,0,9\n0,2,0\n";
    EXPECT_EQ(summary(text), "A>B 3 Mbit/s");
    EXPECT_THAT(demands_in(text).notes,
                ElementsAre(HasSubstr("added 1 demand"), HasSubstr("to itself")));
}

TEST(Demands, ARateThatIsNoNumberGetsANote) {
    for (const std::string rate : {"nan", "n/a", "much", ""}) {
        const std::string text = "2,0,1\n0,2," + rate + "\n";
        EXPECT_EQ(summary(text), "A>B 1 Mbit/s");
        EXPECT_THAT(demands_in(text).notes, ElementsAre(HasSubstr("line 2")));
    }
}

TEST(Demands, UnitsAreKnownOrAnError) {
    EXPECT_EQ(summary("from,to,rate,unit\n2,0,500,kbps\n1,2,2,Gbps\n"), "C>A 2000 A>B 0.5 Mbit/s");
    const auto sndlib = [](const std::string& unit) {
        return "META (\n unit = " + unit + "\n)\nDEMANDS (\n D ( 2 0 ) 1 4 UNLIMITED\n)\n";
    };
    EXPECT_EQ(summary(sndlib("BITSPERSEC")), "A>B 4 bit/s");
    for (const std::string& text : {sndlib("CALLS"), std::string("from,to,rate (pps)\n2,0,4\n"),
                                    std::string("from,to,rate_pps\n2,0,4\n")}) {
        EXPECT_REFUSAL(demands_in(text), "--demand-unit") << text;
        EXPECT_EQ(summary(text, {.unit_is_given = true}), "A>B 4 Mbit/s") << text;
    }
    EXPECT_REFUSAL(demands_in("from,to,rate,unit\n2,0,4,pps\n"), "line 2: expected a unit");
}

TEST(Demands, AMatrixHasARowForEachSource) {
    for (const char* text :
         {";Aue;Bad Ems\nAue;-;1.500,0\nBad Ems;20;-\n", "0 0 20\n0 0 0\n1500 0 0\n",
          ",0,2\n2,1500,0\n0,0,20\n", "0,0,20,0,0,0,1500,0,0\n"}) {
        EXPECT_EQ(summary(text), "B>A 20 A>B 1500 Mbit/s") << text;
    }
    EXPECT_EQ(summary("Gbit/s,Aue,Bad Ems\nAue,0,3\nBad Ems,0,0\n"), "A>B 3 Gbit/s");
    const std::string series = "0 5 0 0 0 0 0 0 0\n0 0 7 0 0 0 0 0 0\n";
    EXPECT_EQ(summary(series), "B>C 5 Mbit/s");
    EXPECT_THAT(demands_in(series).notes, ElementsAre(HasSubstr("--demand-line")));
    EXPECT_EQ(summary(series, {.line = 2}), "B>A 7 Mbit/s");
    EXPECT_REFUSAL(demands_in(",Aue,Bad Ems\nAue,0,3\n"), "no square follows");
    EXPECT_REFUSAL(demands_in(series, {.line = 3}), "takes 1 to 2");
    EXPECT_REFUSAL(demands_in("0 1 1 1 1 0 1 1 1 1 0 1 1 1 1 0\n"), "is for 4 nodes");
}

TEST(Demands, ABadRowIsAnErrorWithItsLine) {
    EXPECT_REFUSAL(demands_in("src,dst,rate\nAue,0,1\nAuee,0,1\n"),
                   "f, line 3: the topology has no node 'Auee'; did you mean 'Aue'?");
    EXPECT_REFUSAL(demands_in("Ulm,Hof,1\nAue,0,1\n"), "line 1: the topology has no node 'Ulm'");
    for (const std::string rate : {"-1", "1e200", "5 baud"}) {
        EXPECT_REFUSAL(demands_in("2,0,1\n0,2," + rate + "\n"), "line 2: expected");
    }
    EXPECT_REFUSAL(demands_in("2,0,1\nAue,Celle, Nord,1\n"),
                   "line 2: expected source, destination");
    EXPECT_REFUSAL(demands_in("2,0,1Mbps\n0,2,1\n"), "line 2: some rates have a unit");
    EXPECT_REFUSAL(demands_in("2;0;1,500\n"), "--decimal");
    EXPECT_EQ(summary("2;0;1,500\n", {.decimal = "comma"}), "A>B 1.5 Mbit/s");
    EXPECT_REFUSAL(demands_in(""), "found no demand");
}

}  // namespace
}  // namespace waypost
