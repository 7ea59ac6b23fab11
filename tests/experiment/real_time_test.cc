// Lab files on the real clock. A busy machine makes frames late, but must not change which are
// lost.
#include <fmt/core.h>

#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

class RealTime : public LabTest {
protected:
    std::string file(const std::string& text) const {
        return scratch.write("lab.yaml", "waypost: 1\n" + text);
    }
    Command playing(const std::string& path) const {
        return {program, "run", path, "--out", scratch.path("out")};
    }
    std::string result(const std::string& name) const {
        return file_contents(scratch.path("out/" + name));
    }
};

TEST_F(RealTime, LosesTheSameFramesAsTheSimulatedClock) {
    const Command command = playing(source_path("tests/fuzz/seeds/lab.yaml"));
    const Json simulated = must_json(command + Command{"--clock", "simulated"});
    const std::string links = result("links.csv");
    const Json real = must_json(command);
    EXPECT_EQ(real["clock"], "real");
    EXPECT_EQ(real["drops"], simulated["drops"]);
    EXPECT_GE(real["drops"].size(), 3U);
    EXPECT_EQ(result("links.csv"), links);
    EXPECT_GE(real["flows"][0]["delay_ms"]["min"], simulated["flows"][0]["delay_ms"]["min"]);
    for (const Json& event : real["events"]) {
        const double late = event["actual_s"].get<double>() - event["planned_s"].get<double>();
        EXPECT_GT(late, 0);
        EXPECT_LE(late, real["late_ms"].get<double>() / 1e3 + 1e-9);
    }
    expect_nothing_left();
}

TEST_F(RealTime, SaysWhenTheForwarderFallsBehind) {
    const Outcome outcome = run(playing(file(R"(
topology: path:2
lab: {delay: 1us}
flows: [{from: 0, to: 1, rate: 2000Mpps, size: 64}]
duration: 1ms)")));
    const Json summary = Json::parse(result("summary.json"));
    EXPECT_THAT(outcome.err, HasSubstr("behind its clock"));
    EXPECT_GT(summary["late_ms"], 1);
    EXPECT_EQ(summary["flows"][0]["received"], 2'000'000);
}

TEST_F(RealTime, RunsProgramsAtTheirNodesAndKeepsTheirOutput) {
    const Json summary = must_json(playing(file(R"(
topology: ring:4
lab: {delay: 5ms}
start: [{exec: 2, run: "hostname; exec sleep 100"}]
events:
  - {at: 0, down: [0, 1]}
  - {at: 100ms, exec: 0, run: [ping, -c, "1", node2]}
  - {at: 100ms, exec: 0, run: exit 3}
duration: 1s)")));
    EXPECT_EQ(result("commands/start-1-node2-sh.log"), "node2\n");
    EXPECT_THAT(result(summary["commands"][1]["output"]), HasSubstr("1 received"));
    EXPECT_EQ(summary["commands"][2]["status"], 3);
    EXPECT_GE(summary["events"][1]["actual_s"], 0.1);
    EXPECT_THAT(result("links.csv"), HasSubstr(R"("0","3")"));
    expect_nothing_left();
}

TEST_F(RealTime, AnInterruptionKeepsTheRecordsAndTakesTheLabDown) {
    const std::string path = file(R"yaml(
topology: path:3
lab: {delay: 5ms}
flows: [{from: 0, to: 2, rate: 1000pps}]
events:
  - {at: 300ms, exec: 0, run: "kill -INT $PPID; exec sleep 100"}
  - {at: 90s, down: [0, 1]}
duration: 100s)yaml");
    EXPECT_THAT(run(playing(path)).err, HasSubstr("interrupted at"));
    const Json summary = Json::parse(result("summary.json"));
    const Json& flow = summary["flows"][0];
    EXPECT_EQ(summary["interrupted"], true);
    EXPECT_NEAR(flow["sent"].get<double>(), 1000 * summary["duration_s"].get<double>(), 1.01);
    EXPECT_NEAR(flow["under_way"].get<int>(), 10, 1);
    EXPECT_EQ(flow["lost"], 0);
    EXPECT_TRUE(summary["events"][1]["actual_s"].is_null());
    EXPECT_THAT(result("report.html"), HasSubstr("interrupted at"));
    expect_nothing_left();
}

TEST_F(RealTime, LabUpStartsTheFilesLinksAndProgramsAndItsFlagsComeFirst) {
    const std::string path = file(R"(
topology: path:3
lab: {scheme: landmark}
links: [{link: [1, 0], one-way: true, rate: 1Mbit, aqm: pie}]
start: [{exec: 1, run: hostname >started}])");
    const Json status = lab_json({"up", path, "--scheme", "tree"});
    EXPECT_EQ(status["scheme"], "tree");
    EXPECT_FALSE(status["links"][0].contains("rate_bps"));
    EXPECT_EQ(status["links"][0]["back"]["aqm"], "pie");
    EXPECT_TRUE(eventually([&] {
        return std::filesystem::exists(scratch.path("started")) &&
               file_contents(scratch.path("started")) == "node1\n";
    }));
    const Json set = lab_json({"link", "set", "1", "0", "--ecn", "--one-way"});
    EXPECT_EQ(set["ecn"], true);
    EXPECT_EQ(set["back"], (Json{{"loss", 0}}));
    lab_json({"down"});
    EXPECT_THAT(lab({"up", file("topology: path:2\nstart: [{exec: 0, run: [./missing]}]")}).err,
                HasSubstr("cannot run ./missing"));
    expect_nothing_left();
}

// TCP's own round trips would depend on the machine's load, so these go by what the link counts.
class WithTcp : public RealTime {
protected:
    Json transfer(const std::string& link) const {
        return must_json(playing(file(fmt::format(R"(
topology: path:2
lab: {{delay: 2ms, rate: 10Mbit, queue: 2MB}}
links: [{{link: [0, 1], one-way: true, {}}}]
start:
  - {{exec: 1, run: [iperf3, -s]}}
  - {{exec: 0, run: echo 1 >/proc/sys/net/ipv4/tcp_ecn}}
flows: [{{from: 0, to: 1, rate: 50pps, size: 64, start: 2s}}]
events: [{{at: 500ms, exec: 0, run: [iperf3, -c, node1, -C, cubic, -t, "9"]}}]
duration: 3s)",
                                                  link))));
    }
};

TEST_F(WithTcp, ADisciplineKeepsTheQueueShortByDropsOrByMarks) {
    const auto wait_in = [](const Json& summary) {
        EXPECT_GT(summary["hops"], 500);
        return summary["flows"][0]["delay_ms"]["min"].get<double>();
    };
    const double unmanaged = wait_in(transfer("aqm: none"));
    for (const std::string aqm : {"codel", "pie"}) {
        const Json dropping = transfer("aqm: " + aqm);
        EXPECT_GT(dropping["drops"].value("aqm", 0), 0) << aqm;
        EXPECT_EQ(dropping["marked"], 0);
        const Json marking = transfer("ecn: true, aqm: " + aqm);
        EXPECT_GT(marking["marked"], 0) << aqm;
        EXPECT_LT(std::max(wait_in(dropping), wait_in(marking)), unmanaged) << aqm;
    }
}

TEST_F(WithTcp, ATransferSurvivesLossesInRuns) {
    const Json summary = transfer("loss: 3%, loss-burst: 3");
    EXPECT_GT(summary["drops"]["loss"], 0);
    EXPECT_GT(summary["hops"], 200);
}

}  // namespace
}  // namespace waypost::test
