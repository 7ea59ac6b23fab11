// Plans that users have made, beside the built-in schemes.
#include <gmock/gmock.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "control/plan/foreign.h"
#include "control/plan/route.h"
#include "control/schemes/registry.h"
#include "control/topology/load.h"
#include "tests/support/program.h"

namespace waypost::test {
namespace {

class OwnPlan : public testing::Test {
protected:
    using Json = nlohmann::json;

    // With nodes and links in the reverse order, so that no number agrees with the topology's.
    std::string plan_of(const std::string& topology, const std::string& name = "mine") {
        Json graph = Json::parse(run_waypost({"convert", topology, "-o", "-", "--to", "json"}).out);
        std::ranges::reverse(graph["nodes"].get_ref<Json::array_t&>());
        std::ranges::reverse(graph["edges"].get_ref<Json::array_t&>());
        Json plan = Json::parse(run({source_path("examples/own_scheme.py")}, graph.dump()).out);
        plan["scheme"] = name;
        return scratch.write(std::to_string(++plans_) + ".json", plan.dump());
    }
    static Json rows(std::vector<std::string> words) {
        words.insert(words.begin(), {"compare", "--schemes", "shortest", "--json"});
        const Outcome outcome = run_waypost(words);
        EXPECT_EQ(outcome.status, 0) << outcome.err;
        return Json::parse(outcome.out)["schemes"];
    }

    Scratch scratch;

private:
    int plans_ = 0;
};

TEST_F(OwnPlan, TheExampleLabelsEveryKindOfTopology) {
    for (const std::string& topology :
         {std::string("path:1"), std::string("star:5"), std::string("torus:4x5"),
          std::string("powerlaw:200"), source_path("examples/abilene.graphml")}) {
        const Outcome verdict = run_waypost({"verify", plan_of(topology)});
        EXPECT_EQ(verdict.status, 0) << topology << verdict.out << verdict.err;
    }
}

// The example starts from d, and so leaves out the link from a to b.
TEST_F(OwnPlan, IsMeasuredUnderTheTopologysCostsAndCapacities) {
    const std::string ring = scratch.write(
        "ring.csv",
        "from,to,km,rate\na,b,1,1Mbit\nb,c,2,10Mbit\nc,d,3,100Mbit\nd,a,4,20Mbit\nd,b,5,5Mbit\n");
    const Json row = rows({ring, "--cost", "km", "--demands", scratch.write("demands", "a,b,2\n"),
                           "--plan", plan_of(ring)})[1];
    EXPECT_EQ(row["name"], "mine");
    EXPECT_EQ(row["stretch"]["max"], 9);
    EXPECT_EQ(row["traffic_stretch"], 9);
    EXPECT_DOUBLE_EQ(row["utilization"], 0.4);
    EXPECT_EQ(row["build_seconds"], nullptr);
}

TEST_F(OwnPlan, EachGivenPlanHasARowOfItsOwnName) {
    const auto names = [](const Json& all) {
        std::vector<std::string> found;
        for (const Json& row : all) {
            found.push_back(row["name"]);
        }
        return found;
    };
    using testing::ElementsAre;
    const std::string mine = plan_of("ring:6");
    EXPECT_THAT(names(rows({mine})), ElementsAre("shortest", "mine"));
    EXPECT_THAT(
        names(rows({"ring:6", "--plan", mine, plan_of("ring:6"), plan_of("ring:6", "shortest")})),
        ElementsAre("shortest (built in)", "mine", "mine (2.json)", "shortest"));
    run_waypost({"label", "ring:6", "-o", scratch.path("ours.plan")});
    EXPECT_THAT(names(rows({scratch.path("ours.plan")})), ElementsAre("shortest"));
    EXPECT_THAT(run_waypost({"compare", "path:6", "--plan", mine}).err,
                testing::HasSubstr("a link from 5 to 0, which the topology lacks"));
    EXPECT_THAT(run_waypost({"compare", plan_of("ring:6", "=1+1,x"), "--csv"}).out,
                testing::HasSubstr("\n\"'=1+1,x\","));
}

TEST(UnusedLinks, AreExactlyThoseThatNoRouteCrosses) {
    const Graph graph = load_topology("powerlaw:30", {}).graph;
    std::size_t unused = 0;
    for (const char* scheme : {"tree", "dfs", "prefix", "prefix-path", "landmark", "shortest"}) {
        const Plan plan = make_plan(graph, scheme);
        std::set<std::pair<Node, Node>> crossed;
        for (const Node from : graph.nodes()) {
            for (const Node to : graph.nodes()) {
                const std::vector<Node> path = follow(plan, from, to).path;
                for (std::size_t hop = 1; hop < path.size(); ++hop) {
                    crossed.insert(std::minmax(path[hop - 1], path[hop]));
                }
            }
        }
        for (const Node node : graph.nodes()) {
            for (const Link& link : graph.links(node)) {
                EXPECT_EQ(may_route_over(plan, node, link.to),
                          crossed.contains(std::minmax(node, link.to)))
                    << scheme;
            }
        }
        unused += graph.link_count() - crossed.size();
    }
    EXPECT_GT(unused, 0U);
}

}  // namespace
}  // namespace waypost::test
