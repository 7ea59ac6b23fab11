// Changing a lab while it runs.
#include <csignal>

#include "tests/support/lab_test.h"
#include "tests/support/stream.h"

namespace waypost::test {
namespace {

class Changes : public LabTest, public testing::WithParamInterface<const char*> {
protected:
    void up(const std::string& topology) { lab_json({"up", topology, "--dataplane", GetParam()}); }

    Stream stream(const std::string& from, const std::string& to) const {
        return {node_status(from)["netns"], node_status(to)["netns"], node_status(to)["ipv4"]};
    }

    static void expect_whole(Stream& numbered) {
        const Stream::Tally tally = numbered.finish();
        EXPECT_GT(tally.sent, 100U);
        EXPECT_EQ(tally.lost, 0U);
        EXPECT_EQ(tally.repeated, 0U);
    }
};

TEST_P(Changes, AStreamLosesNothingAcrossAHundredRelabelings) {
    up("grid:2x3");
    const Json before = lab_json({"status"})["nodes"];
    const std::vector<std::string> schemes = {"dfs", "prefix-path", "landmark", "tree",
                                              "name-independent"};
    Stream there = stream("0", "5");
    Stream back = stream("3", "2");
    for (int turn = 0; turn < 100; ++turn) {
        const Json change =
            lab_json({"apply", "grid:2x3", "--scheme", schemes[turn % schemes.size()]});
        ASSERT_EQ(change["epoch"], turn + 1);
        ASSERT_EQ(change["changed_tables"], 6);
    }
    expect_whole(there);
    expect_whole(back);
    EXPECT_EQ(lab_json({"stats"})["drops"], Json::object());
    EXPECT_EQ(lab_json({"status"})["nodes"], before);
}

TEST_P(Changes, NodesAndLinksComeAndGoAroundAStream) {
    up("ring:5");
    const Json kept = node_status("3");
    Stream numbered = stream("0", "3");
    for (const char* topology : {"ring:7", "star:4", "complete:5", "path:4", "ring:5"}) {
        lab_json({"apply", topology});
        expect_all_pairs();
        expect_planned_paths({topology}, 3);
    }
    expect_whole(numbered);
    EXPECT_EQ(node_status("3"), kept);
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator("/run/netns"), {}), 5);
}

TEST_P(Changes, LinksAreCutAndRestored) {
    up("ring:5");
    EXPECT_GT(lab_json({"link", "down", "0", "1"})["changed_tables"], 1);
    expect_all_pairs();
    EXPECT_EQ(lab_json({"trace", "0", "1"})["path"], Json({"0", "4", "3", "2", "1"}));

    EXPECT_EQ(lab_json({"link", "down", "3", "2"})["parts"].size(), 2U);
    const Outcome split = lab({"pingall", "--json"});
    EXPECT_EQ(split.status, 1);
    EXPECT_EQ(Json::parse(split.out)["delivered"], 2 + 6);
    EXPECT_THAT(lab({"trace", "0", "1"}).err, HasSubstr("partitioned"));

    lab_json({"link", "up", "0", "1"});
    lab_json({"link", "up", "2", "3"});
    expect_all_pairs();
    expect_planned_paths({"ring:5"}, 6);
    EXPECT_THAT(lab({"link", "down", "0", "2"}).err, HasSubstr("no link joins"));
}

TEST_P(Changes, DamageStaysForStudyAndIsCountedByName) {
    up("path:3");
    EXPECT_EQ(lab_json({"link", "down", "1", "2", "--no-reroute"})["changed_tables"], 0);
    EXPECT_EQ(Json::parse(lab({"pingall", "--json"}).out)["delivered"], 2);
    EXPECT_EQ(lab_json({"stats"})["drops"], (Json{{"link_down", 4}}));
    const Json trace = Json::parse(lab({"trace", "0", "2", "--json"}).out);
    EXPECT_EQ(trace["path"], Json({"0", "1"}));
    EXPECT_EQ(trace["dropped"], "link_down");

    lab_json({"link", "up", "1", "2"});
    lab_json({"link", "set", "0", "1", "--loss", "0.25"});
    must(at("0", {"bash", "-c", "for i in {1..2000}; do echo > /dev/udp/198.18.0.2/9; done"}));
    const Json port = lab_json({"stats"})["nodes"][0]["ports"][1];
    EXPECT_NEAR(port["drops"]["loss"].get<double>(), 500, 120);
    lab_json({"link", "set", "0", "1", "--loss", "0"});
    expect_all_pairs();
    EXPECT_EQ(lab({"link", "set", "0", "1", "--loss", "5"}).status, 2);
}

INSTANTIATE_TEST_SUITE_P(Lab, Changes, testing::Values("xdp", "dpdk", "memory"),
                         [](const auto& dataplane) { return dataplane.param; });

using Change = LabTest;

TEST_F(Change, TouchesOnlyWhatDiffers) {
    const std::string before = scratch.path("before.plan");
    const std::string after = scratch.path("after.plan");
    must({program, "label", abilene, "--scheme", "prefix", "-o", before});
    must({program, "edit", before, "add-node", "Boston", "New York", "-o", after});
    lab_json({"up", before});
    EXPECT_EQ(lab_json({"apply", before})["epoch"], 0);
    const Json change = lab_json({"apply", after});
    EXPECT_EQ(change["changed_tables"], 1);
    EXPECT_EQ(change["added_nodes"], 1);
    EXPECT_EQ(change["added_links"], 1);
    must(at("Seattle", {"ping", "-c", "1", "-W", "5", "boston"}));
}

TEST_F(Change, RestartsADeadForwarder) {
    for (const char* dataplane : {"mixed", "memory"}) {
        lab_json({"up", "ring:4", "--dataplane", dataplane});
        kill(node_status("1")["pid"], SIGKILL);
        ASSERT_TRUE(eventually([&] { return node_status("1")["state"] == "dead"; }));
        EXPECT_EQ(lab({"pingall"}).status, 1);
        EXPECT_EQ(lab_json({"stats"})["nodes"][1]["state"], "dead");
        EXPECT_EQ(lab_json({"apply", "ring:4"})["restarted_forwarders"], 1);
        EXPECT_EQ(node_status("1")["state"], "up");
        expect_all_pairs();
        must(at("1", {"ping", "-c", "1", "-W", "5", "node3"}));
        lab_json({"down"});
    }
}

TEST_F(Change, LoadsAnXdpProgramThatNoInterfaceRunsAnyMore) {
    lab_json({"up", "path:2"});
    for (const char* node : {"0", "1"}) {
        must(at(node, {"sh", "-c", "ip link set link1 xdp off; ip link set waypost-edge xdp off"}));
    }
    EXPECT_EQ(node_status("0")["state"], "dead");
    EXPECT_EQ(lab_json({"apply"})["restarted_forwarders"], 1);
    expect_all_pairs();
}

TEST_F(Change, ThatCannotBeMadeLeavesTheLabAsItWas) {
    lab_json({"up", "ring:3", "--dataplane", "mixed"});
    const Json before = lab_json({"status"});
    EXPECT_THAT(lab({"apply", "complete:40"}).err, HasSubstr("a DPDK process has 32"));
    // A stranger's interface has the name that the next link of node 0 would get.
    must(at("0", {"ip", "link", "add", "link3", "type", "veth", "peer", "name", "strange"}));
    EXPECT_EQ(lab({"apply", "complete:4"}).status, 1);
    EXPECT_EQ(lab_json({"status"}), before);
    expect_all_pairs();
}

TEST_F(Change, CommandsTakeTurns) {
    lab_json({"up", "ring:4"});
    std::vector<std::future<Outcome>> rivals;
    for (int size = 5; size < 11; ++size) {
        rivals.push_back(std::async(std::launch::async, [=, this] {
            return lab({"apply", "ring:" + std::to_string(size)});
        }));
    }
    for (std::future<Outcome>& rival : rivals) {
        EXPECT_EQ(rival.get().status, 0);
    }
    EXPECT_EQ(lab_json({"status"})["epoch"], 6);
    expect_all_pairs();
}

}  // namespace
}  // namespace waypost::test
