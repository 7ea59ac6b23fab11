// A protected lab, while its links fail.
#include <csignal>

#include "control/system/daemon.h"
#include "tests/support/lab_test.h"
#include "tests/support/stream.h"

namespace waypost::test {
namespace {

class Protection : public LabTest, public testing::WithParamInterface<const char*> {
protected:
    void up(const Command& plan) {
        lab_json(Command{"up"} + plan + Command{"--protect", "--dataplane", GetParam()});
    }

    std::size_t detours_between(const std::string& from, const std::string& to) const {
        return Json::parse(lab({"trace", from, to, "--json"}).out)["detours"].size();
    }
};

TEST_P(Protection, FramesTakeThePlannedDetours) {
    up({"grid:2x3"});
    lab_json({"link", "down", "0", "1", "--no-reroute"});
    expect_all_pairs();
    for (const char* to : {"1", "2", "4"}) {
        const Json route =
            must_json({program, "route", "grid:2x3", "0", to, "--protect", "--down", "0,1"});
        const Json trace = lab_json({"trace", "0", to});
        EXPECT_EQ(trace["path"], route["path"]);
        EXPECT_EQ(trace["detours"], route["detours"]);
    }
    EXPECT_EQ(detours_between("0", "1"), 1U);
    must(at("0", {"ping", "-c", "1", "-w", "5", "-M", "do", "-s", "1472", "198.18.0.2"}));
    const Json stats = lab_json({"stats"});
    EXPECT_EQ(stats["drops"], Json::object());
    EXPECT_GT(stats["nodes"][0]["ports"][1]["detoured"], 0);
    EXPECT_EQ(stats["nodes"][0]["ports"][1]["dead"], true);
    lab_json({"link", "up", "0", "1", "--no-reroute"});
    EXPECT_EQ(detours_between("0", "1"), 0U);
}

TEST_P(Protection, OnlyTheTimeOfDetectionLosesFramesAndNewTablesStayProtected) {
    up({"complete:4", "--scheme", "landmark"});
    Stream numbered(node_status("0")["netns"], node_status("1")["netns"], node_status("1")["ipv4"]);
    lab_json({"apply", "complete:4", "--protect"});
    lab_json({"link", "down", "0", "1", "--detect", "100ms"});
    const Json drops = lab_json({"stats"})["drops"];
    const Json path = lab_json({"trace", "0", "1"})["path"];
    EXPECT_EQ(detours_between("0", "1"), 0U);
    lab_json({"link", "down", "0", path[1], "--no-reroute"});
    EXPECT_EQ(detours_between("0", "1"), 1U);
    EXPECT_GT(drops.value("link_down", 0), 0);
    EXPECT_GE(numbered.finish().lost, drops.value("link_down", 0U));
    EXPECT_EQ(lab_json({"stats"})["drops"]["link_down"], drops["link_down"]);
}

TEST_P(Protection, OwnTablesThatStayGetDetoursRoundTheCut) {
    Json plan = must_json({program, "show", "complete:4", "--scheme", "tree", "--root", "1"});
    plan["scheme"] = "mine";
    up({scratch.write("mine.json", plan.dump())});
    lab_json({"link", "down", "0", "1", "--no-reroute"});
    const std::string middle = lab_json({"trace", "0", "1"})["path"][1];
    lab_json({"link", "up", "0", "1"});
    EXPECT_EQ(lab_json({"link", "down", "0", middle})["running_scheme"], "mine");
    lab_json({"link", "down", "0", "1", "--no-reroute"});
    EXPECT_EQ(lab_json({"trace", "0", "1"})["path"], (Json{"0", middle == "2" ? "3" : "2", "1"}));
}

INSTANTIATE_TEST_SUITE_P(Planes, Protection, testing::Values("mixed", "memory"),
                         [](const auto& plane) { return plane.param; });

using Carriers = LabTest;

TEST_F(Carriers, ALabOnVethsFollowsThemAndGetsItsWatcherBack) {
    lab_json({"up", "ring:4", "--protect", "--dataplane", "mixed"});
    const auto path_is = [&](const Json& wanted) {
        return eventually([&] {
            return Json::parse(lab({"trace", "0", "1", "--json"}).out)["path"] == wanted;
        });
    };
    const std::string netns = node_status("0")["netns"];
    must({"ip", "-n", netns, "link", "set", "link1", "down"});
    EXPECT_TRUE(path_is({"0", "3", "2", "1"}));
    EXPECT_EQ(Json::parse(lab({"pingall", "--json"}).out)["delivered"], 12);
    must({"ip", "-n", netns, "link", "set", "link1", "up"});
    EXPECT_TRUE(path_is(Json::array({"0", "1"})));

    const Daemon watcher("/run/waypost/labs/" + lab_json({"status"})["name"].get<std::string>() +
                         "/watcher");
    kill(watcher.process().value(), SIGKILL);
    EXPECT_TRUE(eventually([&] { return !watcher.process(); }));
    EXPECT_THAT(lab_json({"apply"})["mended"].dump(), HasSubstr("watcher"));
    EXPECT_TRUE(watcher.process());
    lab_json({"apply", "ring:4"});
    EXPECT_FALSE(watcher.process());
}

}  // namespace
}  // namespace waypost::test
