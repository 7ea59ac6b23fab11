// `compare --demands`, on networks whose loads can be worked out by hand.
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "control/analysis/traffic_load.h"
#include "tests/support/browser.h"
#include "tests/support/plans.h"

namespace waypost {
namespace {

using nlohmann::json;
using test::Outcome;
using testing::HasSubstr;
using testing::Not;

class CompareDemands : public testing::Test {
protected:
    Outcome compare(const std::string& topology, const std::string& demands,
                    std::vector<std::string> arguments = {"--json"}) {
        arguments.insert(arguments.begin(),
                         {"compare", scratch.write("topology", topology), "--schemes",
                          "tree,shortest", "--demands", scratch.write("demands", demands)});
        return test::run_waypost(arguments);
    }

    test::Scratch scratch;
};

TEST_F(CompareDemands, TheFullestLinkIsByCapacityAndEachWayCountsOnItsOwn) {
    const std::string path = "source,target,capacity\na,b,1Gbps\nb,c,100Mbps\n";
    const std::string demands = "a,c,30\nb,c,10\nc,a,35\na,b,200\n";
    const json result = json::parse(compare(path, demands).out);
    for (const json& row : {result["schemes"][0], result["full_table"]}) {
        EXPECT_DOUBLE_EQ(row["utilization"], 0.4);
        EXPECT_EQ(row["fullest_link"]["from"], "b");
        EXPECT_EQ(row["fullest_link"]["to"], "c");
        EXPECT_EQ(row["fullest_link"]["load"], 40);
    }
    EXPECT_EQ(result["demands"]["total"], 275);
    EXPECT_THAT(compare(path, demands, {}).out,
                testing::ContainsRegex("tree +40.0 +40 +1.000 +b -> c"));
    EXPECT_THAT(compare(path, demands, {"--csv"}).out, HasSubstr(",0.4,40,Mbit/s,\"b\",\"c\",1\n"));
    EXPECT_THAT(compare(path, demands, {"--csv", "--demand-unit", "Gbit/s"}).out,
                HasSubstr(",400,40,Gbit/s,"));
}

TEST_F(CompareDemands, WithoutCapacitiesItReportsLoadAndSaysSo) {
    const Outcome outcome = compare("a b\nb c\n", "a,c,30\na,b,5\n");
    const json row = json::parse(outcome.out)["schemes"][0];
    EXPECT_TRUE(row["utilization"].is_null());
    EXPECT_EQ(row["fullest_link"]["load"], 35);
    EXPECT_THAT(outcome.err, HasSubstr("gives no capacities"));
    EXPECT_THAT(compare("a b\n", "a,b,1\n", {"--capacity", "4Mbit", "--json"}).out,
                HasSubstr("\"utilization\":0.25"));
    EXPECT_THAT(compare("a b\n", "a,b,1\n", {}).out, HasSubstr("gives no capacities"));
}

TEST_F(CompareDemands, PlacesCountInTheWholeFileThoughAPartIsLeftOut) {
    const Outcome outcome =
        compare("x y\na b\nb c\n", "DEMANDS 2\nlabel src dest bw\nd 0 1 9\nd 2 3 7\n");
    const json link = json::parse(outcome.out)["full_table"]["fullest_link"];
    EXPECT_EQ(link["from"], "a");
    EXPECT_EQ(link["load"], 7);
    EXPECT_THAT(outcome.err, HasSubstr("left out 1 demand"));
}

TEST_F(CompareDemands, BadInputIsRefusedAndNoInputIsReplaced) {
    const auto refusal = [&](const std::string& demands, const std::vector<std::string>& flags) {
        const Outcome outcome = compare("a b\n", demands, flags);
        EXPECT_EQ(outcome.status, 2);
        return outcome.err;
    };
    EXPECT_THAT(refusal("a,b,1\nb,z,1\n", {}), HasSubstr("line 2: the topology has no node 'z'"));
    EXPECT_THAT(refusal("a,b,1\n", {"--html", scratch.path("demands")}), HasSubstr("replace"));
    EXPECT_THAT(refusal("a,b,1\n", {"--demand-unit", "kg"}), HasSubstr("such as kbit/s"));
    EXPECT_THAT(refusal("a,b,1kbps\n", {"--demand-unit", "Gbps"}), HasSubstr("in kbit/s"));
}

TEST_F(CompareDemands, TheMapIsColoredByLoadAndNamesStayText) {
    const std::string name = "</script><b id=injected>";
    const std::string page = scratch.path("page.html");
    ASSERT_EQ(compare("source,target,capacity\na,b,1Gbps\nb," + name + ",100Mbps\n",
                      "a," + name + ",150\n", {"--html", page})
                  .status,
              0);
    const Outcome browser = test::open_in_browser(page, scratch);
    if (browser.status == 127) {
        SKIP_OR_FAIL("chromium is not installed");
    }
    EXPECT_THAT(browser.out, testing::ContainsRegex("stroke=\"#4c9be8\"[^>]*><title>a → b: 150 "
                                                    "Mbit/s, 15% of its capacity"));
    EXPECT_THAT(browser.out, testing::ContainsRegex("stroke=\"#b01fc4\"[^>]*><title>b → "
                                                    "&lt;/script&gt;&lt;b id=injected&gt;: 150"));
    EXPECT_THAT(browser.out, Not(HasSubstr("<b id")));
    EXPECT_THAT(browser.err, Not(HasSubstr("CONSOLE")));
}

TEST(TrafficLoad, StretchIsWeighedByRate) {
    // The tree leaves out the link from 1 to 2.
    const Plan plan = make_plan(test::graph_of("0-1 0-2 1-2"), "tree", {{"root", "0"}});
    const Traffic traffic = {{{{Node(0), Node(1), 1}, {Node(1), Node(2), 3}}}};
    EXPECT_DOUBLE_EQ(TrafficGauge(plan.graph, traffic).measure(plan).stretch, (1 + 3 * 2) / 4.0);
}

TEST(TrafficLoad, EqualCostPortsShareADemand) {
    const Plan plan = make_plan(generate("ring:4"), "shortest", {{"multipath", "true"}});
    const std::vector<LinkLoad> links = link_loads(plan, {{{{Node(0), Node(2), 10}}}});
    ASSERT_EQ(links.size(), 4U);
    for (const LinkLoad& link : links) {
        EXPECT_NEAR(link.load, 5, 0.5);
    }
}

}  // namespace
}  // namespace waypost
