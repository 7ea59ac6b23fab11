// Links with delay and rate, and hops that count. A busy machine only ever makes a frame later, so
// these check the bounds that hold regardless; tests/dataplane/time_test.cc has the exact times.
#include "control/core/text.h"
#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

class Timings : public LabTest {
protected:
    bool stays_in_memory() const override { return true; }

    double least_milliseconds(const std::string& from, const std::string& to) const {
        const std::string said =
            must(at(from, {"ping", "-q", "-c", "3", "-i", "0.05", "-W", "5", to}));
        return std::stod(said.substr(said.rfind("= ") + 2));
    }
    Json link(std::size_t number) const { return lab_json({"status"})["links"][number]; }
};

TEST_F(Timings, AreSetForAllLinksAndThenForOne) {
    EXPECT_THAT(lab({"up", "path:4", "--delay", "5ms", "--rate", "100Mbit"}).err,
                HasSubstr("--dataplane memory"));
    EXPECT_GE(least_milliseconds("0", "node3"), 30);
    EXPECT_THAT(lab({"status"}).out,
                HasSubstr("link 1 - 2 has delay 5ms, rate 100Mbit, queue 625kB"));
    lab_json(
        {"link", "set", "2", "1", "--delay", "20ms", "--jitter", "1ms", "--queue", "10packets"});
    EXPECT_GE(least_milliseconds("0", "node3"), 58);
    const Json set = link(1);
    EXPECT_EQ((Json{set["delay_ms"], set["jitter_ms"], set["rate_bps"], set["queue_bytes"]}),
              (Json{20, 1, 100000000, 15000}));
    lab_json({"apply", "ring:4"});
    EXPECT_EQ(link(1), set);
    EXPECT_EQ(link(3)["delay_ms"], 5);
    expect_all_pairs();
    lab_json({"link", "set", "1", "2", "--delay", "0", "--rate", "none"});
    EXPECT_FALSE(link(1).contains("delay_ms"));
}

TEST_F(Timings, AFullQueueDropsAtItsTailAndJitterKeepsTheOrder) {
    lab_json({"up", "path:3", "--hosts", "none", "--delay", "2ms", "--jitter", "2ms"});
    lab_json({"link", "set", "1", "2", "--rate", "10Mbit", "--queue", "10kB"});
    const Json trial = must_json({program, "bench", "0", "2", "--size", "1024", "--steps", "0",
                                  "--seconds", "0.3"})["trials"][0];
    EXPECT_LE(trial["gbps"], 0.0102);
    EXPECT_EQ(trial["reordered"], 0);
    const Json counted = lab_json({"stats"});
    EXPECT_GT(counted["nodes"][1]["ports"][2]["drops"]["link_queue"], 1000);
    EXPECT_EQ(trial["sent"], trial["received"].get<int>() +
                                 counted["drops"].value("link_queue", 0) +
                                 counted["drops"].value("queue_full", 0));
}

TEST_F(Timings, HostsGetBuffersForLongPathsAndUnusedValuesGetANote) {
    const std::string topology = scratch.write("two.csv", "from,to,latency\na,b,50ms\n");
    EXPECT_THAT(lab({"up", topology, "--dataplane", "memory"}).err, HasSubstr("`--delay latency`"));
    const auto limit = [&](const std::string& node, const std::string& file) {
        const std::string values = must(at(node, {"cat", "/proc/sys/net/ipv4/" + file}));
        return std::stod(values.substr(values.rfind('\t')));
    };
    const std::string machines = file_contents("/proc/sys/net/ipv4/tcp_wmem");
    lab_json({"link", "set", "a", "b", "--delay", "50ms", "--rate", "2Gbit"});
    constexpr double in_flight = 2e9 / 8 * 0.1;
    EXPECT_GE(limit("a", "tcp_wmem"), 4 * in_flight);
    EXPECT_LE(limit("a", "tcp_wmem"), 8 * in_flight);
    lab_json({"apply", scratch.write("three", "a b\nb c\n")});
    EXPECT_GE(limit("c", "tcp_rmem"), 4 * in_flight);
    EXPECT_EQ(file_contents("/proc/sys/net/ipv4/tcp_wmem"), machines);
}

TEST_F(Timings, ApplyLosesNothingOnLongLinks) {
    lab_json({"up", "ring:4", "--delay", "400ms"});
    auto pinging =
        std::async(std::launch::async, run,
                   at("0", {"ping", "-q", "-c", "150", "-i", "0.02", "-W", "10", "node2"}), "");
    for (const char* topology : {"path:4", "star:4", "ring:4"}) {
        lab_json({"apply", topology, "--scheme", "prefix"});
    }
    EXPECT_THAT(pinging.get().out, HasSubstr(" 150 received"));
    EXPECT_EQ(lab_json({"stats"})["drops"], Json::object());
}

TEST_F(Timings, ComeFromTheTopologyThroughASavedPlan) {
    const std::string topology = scratch.write("three.gml", R"(graph [
        node [ id 0 Latitude 0 Longitude 0 ] node [ id 1 Latitude 0 Longitude 9 ] node [ id 2 ] node [ id 3 Latitude 0 Longitude 36 ]
        edge [ source 0 target 1 LinkSpeedRaw 155000000 ] edge [ source 1 target 2 ] edge [ source 1 target 3 LinkSpeedRaw 155000000 ] ])");
    must({program, "label", topology, "-o", scratch.path("saved.plan")});
    const Outcome made = lab({"up", scratch.path("saved.plan"), "--hosts", "none", "--delay", "geo",
                              "--rate", "LinkSpeedRaw"});
    EXPECT_THAT(made.err,
                HasSubstr("no rate for 1 link, which get the median of the others, 155Mbit"));
    EXPECT_THAT(made.err, HasSubstr("no delay for 1 link"));
    // Nine degrees of the equator are 1,001 km.
    EXPECT_NEAR(link(0)["delay_ms"].get<double>(), 5.005, 0.01);
    EXPECT_NEAR(link(2)["delay_ms"].get<double>(), 15.015, 0.03);
    EXPECT_EQ(link(1)["rate_bps"], 155000000);
}

TEST_F(Timings, BadValuesAreRefusedBeforeAnythingChanges) {
    const std::vector<std::pair<Command, std::string>> refusals = {
        {{"--delay", "5"}, "unit"},
        {{"--delay=-5ms"}, "negative"},
        {{"--rate", "100"}, "unit"},
        {{"--rate", "1Gbit", "--queue", "100"}, "unit"},
        {{"--queue", "1MB"}, "--rate"},
        {{"--jitter", "1ms"}, "--delay"},
        {{"--delay", "100s"}, "at most 60s"},
        {{"--delay", "50s", "--rate", "1000Gbit"}, "GiB of memory"}};
    lab_json({"up", "path:2", "--hosts", "none"});
    const Json before = lab_json({"status"});
    for (const auto& [options, cure] : refusals) {
        for (const Command& command :
             {Command{"up", "path:2", "--name", "other"}, {"link", "set", "0", "1"}}) {
            const Outcome refused = lab(command + options);
            EXPECT_EQ(refused.status, 2) << joined(options);
            EXPECT_THAT(refused.err, HasSubstr(cure));
        }
    }
    EXPECT_EQ(lab_json({"status"}), before);
    if (!is_real_root()) {
        SKIP_OR_FAIL("the rest needs root, for a lab on veths");
    }
    lab_json({"up", "path:2", "--name", "veths"});
    EXPECT_THAT(lab({"link", "set", "0", "1", "--delay", "1ms", "--name", "veths"}).err,
                HasSubstr("tc has no effect"));
    EXPECT_EQ(lab_json({"list"})["labs"].size(), 2U);
}

TEST_F(Timings, TracerouteShowsEachNodeOnlyWhereHopsCount) {
    const auto hops = [&](const Command& tracer) {
        std::vector<std::string> names;
        std::istringstream words(must(at("0", tracer + Command{"node3"})));
        for (std::string word; words >> word;) {
            if (word.starts_with("node") && word != "node0") {
                names.push_back(word);
            }
        }
        return names;
    };
    lab_json({"up", "path:4", "--count-hops", "--hosts", "0,3"});
    for (const char* version : {"-4", "-6"}) {
        // The first is from its heading.
        EXPECT_THAT(hops({"traceroute", version, "-q", "1"}),
                    testing::ElementsAre("node3", "node1", "node2", "node3"));
        EXPECT_THAT(hops({"mtr", version, "-r", "-c", "1", "-G", "1"}),
                    testing::ElementsAre("node1", "node2", "node3"));
    }
    const std::string flood = run(at("0", {"ping", "-4", "-q", "-t", "1", "-c", "3000", "-l",
                                           "3000", "-W", "0.2", "node3"}))
                                  .out;
    const Json counted = lab_json({"stats"})["nodes"][1];
    EXPECT_LT(2 * counted["ports"][0]["received"].get<int>(), counted["drops"]["ttl"].get<int>())
        << flood;
    lab_json({"down"});
    lab_json({"up", "path:4", "--dataplane", "memory"});
    EXPECT_THAT(hops({"traceroute", "-q", "1"}), testing::ElementsAre("node3", "node3"));
}

}  // namespace
}  // namespace waypost::test
