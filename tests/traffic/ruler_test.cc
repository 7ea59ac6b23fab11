// `bench` in labs, as a user runs it.
#include <csignal>
#include <thread>

#include "tests/support/browser.h"
#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

class Ruler : public LabTest {
protected:
    bool stays_in_memory() const override {
        return testing::UnitTest::GetInstance()->current_test_info()->value_param() == nullptr ||
               LabTest::stays_in_memory();
    }

    void up(const Command& more) { lab_json(Command{"up"} + more + Command{"--hosts", "none"}); }
    Command bench(const Command& more) const { return Command{program, "bench"} + more; }
    static Json row(const Json& results, const std::string& name) {
        for (const Json& trial : results["trials"]) {
            if (trial["trial"] == name) {
                return trial;
            }
        }
        return {};
    }
    bool sending() const { return lab_json({"stats"})["sent"] > 0; }
};

TEST_F(Ruler, AStoppedForwarderLosesWhatFellDueMeanwhile) {
    up({"path:3"});
    const pid_t forwarder = node_status("0")["pid"];
    // 100,000 frames a second.
    const Command demands = {"--demands", scratch.write("demands", "0,2,80\n"), "--size", "100"};
    auto playing = std::async(std::launch::async, must_json,
                              bench(demands + Command{"--seconds", "2", "--ring", "1000"}));
    ASSERT_TRUE(eventually([&] { return sending(); }));
    kill(forwarder, SIGSTOP);
    std::this_thread::sleep_for(std::chrono::milliseconds(300));
    kill(forwarder, SIGCONT);
    const Json results = playing.get();
    const Json& trial = results["trials"][0];
    EXPECT_NEAR(trial["offered"], 200000, 1);
    EXPECT_GT(trial["lost"], 28000);
    EXPECT_EQ(trial["lost"], lab_json({"stats"})["drops"]["queue_full"]);
    EXPECT_EQ(trial["limit"], "forwarder");
    EXPECT_GT(trial["longest_pause_ms"], 290);
    EXPECT_THAT(results["remarks"].dump(), HasSubstr("pauses set the limit"));
}

TEST_F(Ruler, TheSlowestLinkOnTheWayIsTheLineRateAndTheLimit) {
    up({"path:4", "--rate", "1Gbit"});
    lab_json({"link", "set", "1", "2", "--rate", "10Mbit", "--delay", "135ms"});
    lab_json({"link", "set", "2", "3", "--rate", "1Mbit"});
    const Json results =
        must_json(bench({"0", "2", "--size", "64", "--seconds", "0.1", "--steps", "1"}));
    EXPECT_EQ(results["line_rate_gbps"], 0.01);
    const Json highest = row(results, "highest");
    EXPECT_EQ(highest["limit"], "link");
    EXPECT_EQ(highest["generator_limited"], false);
    EXPECT_LT(highest["gbps"], 0.0104);
    EXPECT_NEAR(highest["line_rate_share"], highest["gbps"].get<double>() / 0.01, 1e-9);
    EXPECT_GT(row(results, "half load")["latency_p50_us"], 134850);

    const std::string table = must(bench({"2", "3", "--size", "1518", "--seconds", "0.1"}));
    EXPECT_THAT(table, testing::ContainsRegex(" k?pps .*bit/s .* p50 ms"));
    EXPECT_THAT(table, HasSubstr("has too few; give --seconds"));
    EXPECT_THAT(table, testing::Not(HasSubstr("  no loss  ")));
}

TEST_F(Ruler, RepeatsGiveTheirSpreadAndTheResultSaysWhatMadeIt) {
    up({"ring:5", "--scheme", "tree", "--root", "3"});
    const Command command = bench({"0", "2", "--size", "1518", "--seconds", "0.02", "--steps", "0",
                                   "--repeat", "3", "--seed", "7"});
    const Json results = must_json(command);
    const Json& trial = results["trials"][0];
    EXPECT_LT(trial["mpps_min"], trial["mpps"]);
    EXPECT_LT(trial["mpps"], trial["mpps_max"]);
    EXPECT_EQ(results["topology"]["name"], "ring:5");
    EXPECT_EQ(results["scheme"], "tree");
    EXPECT_EQ(results["scheme_options"]["root"], "3");
    EXPECT_EQ(results["ends"], Json::parse(R"({"from": "0", "to": ["2"]})"));
    EXPECT_EQ(results["seed"], 7);
    EXPECT_EQ("waypost " + results["version"].get<std::string>() + "\n",
              must({program, "--version"}));
    EXPECT_THAT(must(command + Command{"--csv"}), HasSubstr(",mpps_min,mpps_max,"));
    const std::string table = must(command + Command{"--line-rate", "0.001"});
    EXPECT_THAT(table, testing::ContainsRegex("least +greatest.*\n.*highest[ .0-9]+ - "));
    EXPECT_THAT(table, HasSubstr("not copied"));
    lab_json({"apply", "path:3"});
    EXPECT_EQ(must_json(command)["topology"]["name"], "path:3");
}

TEST_F(Ruler, EachChartOfBothPagesBecomesAFileThatSaysWhatMadeIt) {
    up({"path:3"});
    const std::string page = scratch.path("page.html");
    const std::string saving = R"js(<script>
        for (const link of document.querySelectorAll("a.save")) {
          const file = new DOMParser().parseFromString(
              chartAsFile(link.previousSibling, byId("made-by").textContent), "image/svg+xml");
          const sound = !file.querySelector("parsererror, [class]:not(svg)") &&
              file.querySelector("desc").textContent.includes("path:3, with 3 nodes");
          document.body.append(`[${link.download} ${sound ? "is sound" : "is not"}]`);
        }</script>)js";
    for (const auto& [command, charts] :
         {std::pair(bench({"--all-pairs", "--size", "64", "--steps", "0", "--seconds", "0.02",
                           "--repeat", "2"}),
                    Command{"throughput", "latency", "link-loads"}),
          {Command{program, "compare", "path:3", "--schemes", "dfs"},
           {"map", "scatter", "distribution"}}}) {
        must(command + Command{"--html", page});
        const Outcome browser =
            open_in_browser(scratch.write("saving.html", file_contents(page) + saving), scratch);
        if (browser.status == 127) {
            SKIP_OR_FAIL("chromium is not installed");
        }
        for (const std::string& chart : charts) {
            EXPECT_THAT(browser.out, HasSubstr("[" + chart + ".svg is sound]"));
        }
        EXPECT_THAT(browser.out, HasSubstr("<td>waypost " + command[1] + " "));
        EXPECT_THAT(browser.err, testing::Not(HasSubstr("CONSOLE")));
    }
}

TEST_F(Ruler, AnOptionThatDoesNotApplyIsRefusedByName) {
    up({"path:3", "--rate", "10Mbit"});
    const Command in_lab = {"0", "2"};
    const Command ports = {"--tx", "a", "--rx", "b", "--plan", "ring:4", "--through", "0"};
    const Command demands = {"--demands", scratch.write("demands", "0,2,1\n")};
    const std::vector<std::pair<Command, Command>> cases = {
        {in_lab, {"--workers", "1"}},    {in_lab, {"--dataplane", "xdp"}},
        {in_lab, {"--rx", "b"}},         {in_lab, {"--exit", "2"}},
        {in_lab, {"--scheme", "dfs"}},   {in_lab, {"--multipath"}},
        {in_lab, {"--plan", "ring:4"}},  {in_lab, {"--cost", "km"}},
        {in_lab, {"--scale", "1"}},      {in_lab, {"--line-rate", "1"}},
        {in_lab, {"--repeat", "0"}},     {in_lab, {"--destinations", "skewed"}},
        {in_lab, {"--width", "nan"}},    {in_lab, {"--width", "1%", "--steps", "0"}},
        {in_lab, {"--ring", "0"}},       {in_lab, {"--hold", "1", "--loss-ratio", "1%"}},
        {in_lab, {"--loss-ratio", "5"}}, {in_lab, {"--duration-sum", "0.1"}},
        {ports, {"--name", "default"}},  {ports, {"--udp-port", "9"}},
        {ports, {"--mtu", "9000"}},      {demands, {"--steps", "3"}},
        {demands, {"--preset", "csit"}}};
    for (const auto& [ends, option] : cases) {
        const Outcome outcome = run(bench(ends + option));
        EXPECT_EQ(outcome.status, 2) << option[0];
        EXPECT_THAT(outcome.err, HasSubstr(option[0]));
    }
    EXPECT_FALSE(sending());
}

class RulerOnEachPlane : public Ruler, public testing::WithParamInterface<std::string> {};

TEST_P(RulerOnEachPlane, ASecondBenchIsRefusedAndAKilledOneLeavesNothingOn) {
    lab_json({"up", "path:3", "--dataplane", GetParam()});
    const Command brief = {"--size", "64", "--steps", "0", "--seconds", "0.02"};
    const std::string id_file = scratch.path("id");
    auto first = std::async(std::launch::async, run,
                            Command{"sh", "-c", R"(echo $$ >"$0"; exec "$@")", id_file} +
                                bench({"0", "1", "--size", "64", "--seconds", "30"}),
                            "");
    ASSERT_TRUE(eventually([&] { return lab_json({"stats"})["sent"] > 1000; }));
    const Outcome second = run(bench(Command{"1", "2"} + brief));
    kill(std::stoi(file_contents(id_file)), SIGKILL);
    EXPECT_EQ(second.status, 1);
    EXPECT_THAT(second.err, HasSubstr("another `waypost bench`"));
    EXPECT_EQ(first.get().status, 128 + SIGKILL);
    EXPECT_TRUE(eventually([&] {
        const Json before = lab_json({"stats"})["sent"];
        return lab_json({"stats"})["sent"] == before;
    }));
    if (GetParam() == "xdp") {
        EXPECT_TRUE(eventually([&] {
            return must(at("0", {"cat", "/sys/class/net/waypost-edge/threaded"})) == "0\n";
        }));
    }
    must(bench(Command{"0", "1"} + brief));
}

INSTANTIATE_TEST_SUITE_P(Lab, RulerOnEachPlane, testing::Values("xdp", "dpdk", "memory"),
                         [](const auto& plane) { return plane.param; });

}  // namespace
}  // namespace waypost::test
