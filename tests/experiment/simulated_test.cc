// `waypost run` on the simulated clock, whose results can be worked out by hand. It needs no root.
#include <fmt/core.h>

#include "control/core/random.h"
#include "control/core/text.h"
#include "dataplane/search/search.h"
#include "tests/support/browser.h"
#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

class Simulation : public testing::Test {
protected:
    Outcome try_to_play(const std::string& text, const Command& more = {}) const {
        return run_waypost(Command{"run", scratch.write("lab.yaml", text), "--out",
                                   scratch.path("out"), "--clock", "simulated", "--json"} +
                           more);
    }
    Json play(const std::string& text, const Command& more = {}) const {
        const Outcome outcome = try_to_play("waypost: 1\n" + text, more);
        EXPECT_EQ(outcome.status, 0) << outcome.err;
        return Json::parse(outcome.out);
    }
    std::string result(const std::string& name) const {
        return file_contents(scratch.path("out/" + name));
    }

    const std::string everything = file_contents(source_path("tests/fuzz/seeds/lab.yaml"));
    Scratch scratch;
};

TEST_F(Simulation, ACutLosesWhatIsOnTheLinkAndAllUntilTheTablesFollowUnderEveryScheme) {
    const Json runs = play(R"(
topology: ring:5
lab: {delay: 10ms}
flows: [{from: 0, to: 1, rate: 1000pps, start: 500us}]
events: [{at: 1s, down: [0, 1], reroute: 200ms}, {at: 1.5s, up: [0, 1]}]
duration: 2s)",
                           {"--set", "scheme=shortest,landmark,prefix-shortest"})["runs"];
    ASSERT_EQ(runs.size(), 3U);
    for (const Json& run : runs) {
        const Json& flow = run["flows"][0];
        EXPECT_EQ(run["drops"], (Json{{"link_cut", 10}, {"link_down", 200}})) << run["set"];
        EXPECT_EQ((Json{flow["sent"], flow["received"], flow["lost"]}), (Json{2000, 1790, 210}));
        EXPECT_EQ(flow["delay_ms"],
                  (Json{{"min", 10}, {"mean", 15.027933}, {"p50", 10}, {"p99", 40}, {"max", 40}}));
        EXPECT_EQ(run["hops"], 1490 + 4 * 300);
        EXPECT_EQ(run["events"][0]["reroute"]["actual_s"], 1.2);
    }
    EXPECT_THAT(result("scheme=landmark/flows.csv"), HasSubstr("\n1,\"0 to 1\",10,0,20,0,,,\n"));
    EXPECT_THAT(result("scheme=landmark/links.csv"),
                HasSubstr("\n1.3,\"4\",\"3\",10,8.192,,0,0,0\n"));
}

TEST_F(Simulation, AProtectedCutLosesOnlyWhatIsOnTheLinkAndTheTimeOfDetection) {
    const Json runs = play(R"(
topology: ring:5
lab: {delay: 10ms, protect: true}
flows: [{from: 0, to: 1, rate: 1000pps, start: 500us}]
events:
  - {at: 1s, down: [0, 1], detect: 30ms, reroute: 200ms}
  - {at: 1.01s, set: [0, 1], delay: 5ms}
  - {at: 1.5s, up: [0, 1]}
  - {at: 1.6s, apply: {scheme: shortest}}
  - {at: 1.7s, down: [0, 1], reroute: never}
duration: 2s)",
                           {"--set", "scheme=shortest,landmark,prefix-shortest"})["runs"];
    ASSERT_EQ(runs.size(), 3U);
    for (const Json& run : runs) {
        EXPECT_EQ(run["drops"], (Json{{"link_cut", 15}, {"link_down", 30}})) << run["set"];
        EXPECT_EQ(run["flows"][0]["received"], 2000 - 45);
    }
}

TEST_F(Simulation, TimesAreExactOnLinksOf100GbitAndAMicrosecond) {
    // The second flow's frame reaches node 0 a nanosecond later, and so waits for 79.
    const Json flows = play(R"(
topology: star:4
lab: {delay: 1us, rate: 100Gbit}
flows:
  - {from: 2, to: 3, rate: 40Gbit, size: 1000, start: 1ns}
  - {from: 1, to: 3, rate: 40Gbit, size: 1000}
duration: 2ms)")["flows"];
    for (const auto& [number, delay] : {std::pair(0, 0.002239), {1, 0.00216}}) {
        EXPECT_EQ(flows[number]["received"], 10'000);
        EXPECT_EQ(flows[number]["delay_ms"]["min"], delay);
        EXPECT_EQ(flows[number]["delay_ms"]["max"], delay);
    }
}

TEST_F(Simulation, EachDirectionHasItsOwnValuesAndANewRateItsVeryTime) {
    const Json flows = play(R"(
topology: path:2
links:
  - {link: [0, 1], delay: 3ms}
  - {link: [1, 0], one-way: true, rate: 8kbit, queue: 1MB}
flows:
  - {from: 0, to: 1, rate: 1000pps, size: 1000}
  - {from: 1, to: 0, rate: 1000pps, size: 1000, stop: 10ms}
events: [{at: 500ms, set: [1, 0], one-way: true, rate: 8Mbit}]
duration: 1s)")["flows"];
    EXPECT_EQ(flows[0]["delay_ms"]["max"], 3);
    // Half of the first frame has been sent by then, and the others follow it at their own pace.
    EXPECT_EQ(flows[1]["delay_ms"]["min"], 503.5);
    EXPECT_EQ(flows[1]["delay_ms"]["max"], 503.5);
}

TEST_F(Simulation, FramesKeepTheirTablesHoweverFastThoseChange) {
    std::string text =
        "topology: ring:8\nlab: {delay: 20ms, count-hops: true}\nduration: 200ms\n"
        "flows: [{from: 0, to: 4, rate: 2000pps}, {from: 6, to: 1, rate: 1Mbit}]\n"
        "events:\n";
    for (int root = 0; root < 8; ++root) {
        text += fmt::format("- {{at: {}ms, apply: {{scheme: tree, root: {}}}}}\n", 90 + root, root);
    }
    const Json summary = play(text);
    EXPECT_EQ(summary["drops"], Json::object());
    EXPECT_EQ(summary["flows"][0]["received"], 400);
}

TEST_F(Simulation, TheLongestFrameArrivesThoughItsHeaderGrowsOnTheWay) {
    std::string text =
        "topology: ring:6\nlab: {scheme: name-independent, delay: 2ms}\n"
        "duration: 20ms\nevents: [{at: 10ms, apply: {scheme: tree}}]\nflows:\n";
    for (int pair = 0; pair < 30; ++pair) {
        text += fmt::format("- {{from: {}, to: {}, rate: 1kpps, size: 1518}}\n", pair / 5,
                            (pair / 5 + 1 + pair % 5) % 6);
    }
    EXPECT_EQ(play(text)["drops"], Json::object());
}

TEST_F(Simulation, APartitionLosesFramesByNameAndHeals) {
    const Json summary = play(R"(
topology: path:3
flows: [{from: 0, to: 2, rate: 1000pps}]
events:
  - {at: 100ms, down: [1, 2], reroute: 50ms}
  - {at: 200ms, up: [1, 2]}
  - {at: 300ms, down: [1, 2], reroute: 50ms}
  - {at: 310ms, up: [1, 2], reroute: never}
duration: 400ms)");
    EXPECT_EQ(summary["drops"], (Json{{"link_down", 60}, {"unknown_host", 50}}));
    EXPECT_EQ(summary["flows"][0]["lost"], 110);
}

TEST_F(Simulation, GivesTheSameBytesOnEveryPathAndFromItsOwnFolderAndOthersForAnotherSeed) {
    const auto bytes_of_run = [&](const std::string& old, const std::string& fresh) {
        std::string text = everything;
        EXPECT_EQ(try_to_play(text.replace(text.find(old), old.size(), fresh)).status, 0);
        return result("summary.json") + result("flows.csv") + result("links.csv");
    };
    const std::string first = bytes_of_run("seed", "seed");
    for (const Simd path : available_simd()) {
        EXPECT_TRUE(bytes_of_run("seed", fmt::format("simd: {}, seed", simd_name(path))) == first);
    }
    must({build_path("waypost"), "run", scratch.path("out/lab.yaml"), "--out",
          scratch.path("out/again"), "--clock", "simulated"});
    EXPECT_EQ(result("again/flows.csv"), result("flows.csv"));
    const std::string flows = result("flows.csv");
    bytes_of_run("seed: 7", "seed: 8");
    EXPECT_NE(result("flows.csv"), flows);
}

TEST_F(Simulation, ReadsAFileAsOtherSystemsSaveIt) {
    std::string utf16 = "\xFF\xFE";
    std::string old_mac;
    for (const char letter : everything) {
        utf16 += letter == '\n' ? std::string("\r\0\n\0", 4) : std::string{letter, '\0'};
        old_mac += letter == '\n' ? '\r' : letter;
    }
    const Outcome plain = try_to_play(everything);
    ASSERT_EQ(plain.status, 0);
    EXPECT_EQ(try_to_play(utf16).out, plain.out);
    EXPECT_EQ(try_to_play(old_mac).out, plain.out);
}

TEST_F(Simulation, PlaysAMatrixAtItsRates) {
    scratch.write("demands.csv", "source,destination,Mbit/s\n0,2,8\n3,1,16\n");
    for (const char* key : {"demands: demands.csv", "flows: [{demands: demands.csv}]"}) {
        const Json flows =
            play(fmt::format("topology: ring:4\nduration: 1024ms\n{}", key))["flows"];
        EXPECT_EQ((Json{flows[0]["name"], flows[0]["received"], flows[1]["received"]}),
                  (Json{"3 to 1", 2000, 1000}));
    }
}

TEST_F(Simulation, RefusesAMistakeWithItsLineBeforeAnythingStarts) {
    const std::vector<std::pair<std::string, std::string>> mistakes = {
        {"evnts: []", "did you mean 'events'"},
        {"lab: {shceme: tree}", "did you mean 'scheme'?"},
        {"lab: {scheme: tre}", "tree"},
        {"lab: {delay: 5}", "unit"},
        {"lab: {ecn: true, rate: 1Mbit}", "add aqm: codel"},
        {"lab: {aqm: red}", "one of none, codel, pie"},
        {"lab: {count-hops: 3}", "true or false"},
        {"lab: {hosts: [0, 9]}", "no node '9'"},
        {"lab: {dataplane: xdp}", "in memory"},
        {"links: [{link: [0, 2], rate: 1Mbit}]", "no link joins 0 and 2"},
        {"links: [{link: [0, 1], loss: 90%, loss-burst: 2}]", "at least 9"},
        {"flows: [{from: 0, to: 7, rate: 1pps}]", "no node '7'"},
        {"flows: [{from: 0, to: 1, rate: 100}]", "unit"},
        {"flows: [{from: 0, to: 1, rate: 1pps, size: 9000}]", "from 64 to 1518"},
        {"flows: [{from: 0, to: 1, rate: 1pps, stop: 2000s}]", "after the end"},
        {"events: [{at: 2, down: [0, 1]}]", "unit"},
        {"events: [{at: 2000s, down: [0, 1]}]", "after the end"},
        {"events: [{at: 2s, down: [0, 1], up: [0, 1]}]", "exactly one"},
        {"events: [{at: 2s, down: [0, 1], reroute: 5}]", "unit"},
        {"events: [{at: 2s, apply: ring:5}]", "keeps its nodes and links"},
        {"events: [{at: 2s, exec: 0, run: [ls]}]", "need the real clock"},
        {"start: [{exec: 0, run: [ls]}]", "need the real clock"},
        {"sample: 1us\nflows: [{from: 0, to: 1, rate: 1pps, name: " + std::string(100'000, 'n') +
             "}]",
         "the disk has room"},
        {"duration: 1s", "twice"},
        {"lab:\u00A0{scheme: tree}", "no-break space"},
        {"lab: {scheme: [tree}", "valid YAML"},
        {"---\nwaypost: 1", "second document"}};
    for (const auto& [line, cure] : mistakes) {
        const Outcome refused =
            try_to_play("waypost: 1\ntopology: ring:4\nduration: 1000s\n" + line);
        EXPECT_EQ(refused.status, 2) << excerpt(line);
        EXPECT_THAT(refused.err, testing::AllOf(HasSubstr("lab.yaml:4: "), HasSubstr(cure)));
        ASSERT_FALSE(std::filesystem::exists(scratch.path("out"))) << excerpt(line);
    }
}

TEST_F(Simulation, ACommandThatTakesATopologySaysWhatTakesALabFile) {
    EXPECT_THAT(run_waypost({"info", scratch.write("lab.yaml", everything)}).err,
                HasSubstr("is a lab file"));
}

TEST_F(Simulation, ADamagedFileIsRefusedWithALineOrAccountsForEveryFrame) {
    const std::vector<std::string> words = {"0",  "-1", "1e99", "nan", "[]",
                                            "{}", "~",  "1ns",  "4",   ""};
    Random random(5);
    int played = 0;
    for (int round = 0; round < 60; ++round) {
        std::string text = everything;
        const std::size_t start = text.find(": ", random.below(text.size() - 10)) + 2;
        text.replace(start, text.find_first_of(",}\n", start) - start, random.pick(words));
        const Outcome outcome = try_to_play(text);
        if (outcome.status != 0) {
            ASSERT_EQ(outcome.status, 2) << text << outcome.err;
            ASSERT_THAT(outcome.err, HasSubstr("lab.yaml:")) << text;
            continue;
        }
        ++played;
        const Json summary = Json::parse(outcome.out);
        int unexplained = 0;
        for (const Json& flow : summary["flows"]) {
            ASSERT_EQ(flow["under_way"], 0) << text;
            unexplained += flow["lost"].get<int>();
        }
        for (const Json& count : summary["drops"]) {
            unexplained -= count.get<int>();
        }
        ASSERT_EQ(unexplained, 0) << text;
    }
    EXPECT_GT(played, 3);
}

TEST_F(Simulation, NamesStayTextInTheRecordsAndInABrowser) {
    scratch.write("names.csv", "source,target\n=cmd(),</script><b>x\n");
    play(R"yaml(
topology: names.csv
lab: {rate: 1Mbit}
flows: [{name: "=<img src=x>", from: "=cmd()", to: "</script><b>x", rate: 900kbit}]
events: [{at: 500ms, down: ["=cmd()", "</script><b>x"], reroute: never}]
duration: 1s)yaml",
         {"--set", "delay=1ms,9ms"});
    EXPECT_THAT(result("delay=1ms/flows.csv"), HasSubstr("\n0,\"'=<img src=x>\","));
    EXPECT_THAT(result("delay=1ms/links.csv"), HasSubstr("\n0,\"'=cmd()\","));
    const Outcome page = open_in_browser(scratch.path("out/report.html"), scratch);
    if (page.status == 127) {
        SKIP_OR_FAIL("chromium is not installed");
    }
    EXPECT_THAT(page.err, testing::Not(HasSubstr("CONSOLE")));
    for (const char* shown : {">=&lt;img src=x&gt;</option>", ">delay=9ms</option>",
                              "<title>0.5 s: down =cmd() - &lt;/script&gt;", "0.91 Mbit/s, 91%"}) {
        EXPECT_THAT(page.out, HasSubstr(shown));
    }
    EXPECT_THAT(page.out, testing::Not(testing::AnyOf(HasSubstr("<img"), HasSubstr("<b>"))));
}

}  // namespace
}  // namespace waypost::test
