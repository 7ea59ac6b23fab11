// Plans on real frames.
#include "control/schemes/registry.h"
#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

class EachDataplane : public LabTest, public testing::WithParamInterface<const char*> {};

TEST_P(EachDataplane, DeliversAllPairsOnThePlannedPaths) {
    for (const char* scheme : {"dfs", "shortest"}) {
        lab_json({"up", abilene, "--scheme", scheme, "--dataplane", GetParam()});
        expect_all_pairs();
        expect_planned_paths({abilene, "--scheme", scheme}, 15);
        EXPECT_EQ(lab_json({"stats"})["drops"], Json::object());
        lab_json({"down"});
    }
}

INSTANTIATE_TEST_SUITE_P(Lab, EachDataplane, testing::Values("xdp", "dpdk", "mixed", "memory"),
                         [](const auto& dataplane) { return dataplane.param; });

using Forwarding = LabTest;

// A mixed lab has both data planes on veths.
class EachWiring : public LabTest, public testing::WithParamInterface<const char*> {};

INSTANTIATE_TEST_SUITE_P(Lab, EachWiring, testing::Values("mixed", "memory"),
                         [](const auto& dataplane) { return dataplane.param; });

TEST_P(EachWiring, EverySchemeRuns) {
    lab_json({"up", "ring:7", "--dataplane", GetParam()});
    for (const Scheme& scheme : all_schemes()) {
        const bool general = run_waypost({"verify", abilene, "--scheme", scheme.name}).status == 0;
        const Command plan = {general ? abilene : "ring:11", "--scheme", scheme.name};
        lab_json(Command{"apply"} + plan);
        expect_all_pairs();
        expect_planned_paths(plan, 8);
        must(at("3", {"ping", "-6", "-c", "1", "-W", "5", "-s", "1452", node_status("8")["ipv6"]}));
    }
    EXPECT_EQ(lab_json({"stats"})["drops"], Json::object());
}

// At these costs, `hierarchy` needs a handshake to keep its stretch.
TEST_P(EachWiring, HandshakesResolversAndDesignerPortsRun) {
    std::string links;
    int node = 0;
    for (const int cost : {3, 2, 2, 2, 4, 2, 1, 3, 1, 2, 1, 4, 3, 2, 4, 4, 3, 1, 4}) {
        links += fmt::format("{} {} {}\n", node, (node + 1) % 19, cost);
        ++node;
    }
    const std::string file = scratch.write("links", links + "4 14 1\n");
    lab_json({"up", file, "--dataplane", GetParam()});
    for (const Command& scheme :
         {Command{"hierarchy", "--handshake"}, Command{"name-independent", "--stretch", "5"},
          Command{"heavy-light", "--designer-ports"}}) {
        const Command plan = Command{file, "--cost", "3", "--scheme"} + scheme;
        lab_json(Command{"apply"} + plan);
        expect_all_pairs();
        expect_planned_paths(plan, 8);
    }
}

TEST_F(Forwarding, EachSimdPathCanBeForced) {
    EXPECT_EQ(lab_json({"up", "ring:3", "--dataplane", "dpdk", "--simd", "portable"})["simd"],
              "portable");
    expect_all_pairs();
    EXPECT_THAT(lab({"up", "ring:3", "--name", "other", "--simd", "mmx"}).err,
                HasSubstr("portable"));
}

TEST_P(EachWiring, FlowsTakeTheirPlannedPaths) {
    lab_json({"up", "torus:3x3", "--multipath", "--dataplane", GetParam()});
    std::set<Json> paths;
    for (int flow = 0; flow < 8; ++flow) {
        for (const auto& [from, to] : {std::pair{"0", "4"}, {"1", "5"}}) {
            const Command pair = {from, to, "--flow", std::to_string(flow)};
            const Json path = lab_json(Command{"trace"} + pair)["path"];
            EXPECT_EQ(path, must_json(Command{program, "route", "torus:3x3", "--multipath"} +
                                      pair)["path"]);
            paths.insert(path);
        }
    }
    EXPECT_EQ(paths.size(), 4U);
}

TEST_F(Forwarding, RoutesOfHundredsOfHopsAndLongAddressesArrive) {
    lab_json({"up", "path:300", "--scheme", "prefix"});
    EXPECT_EQ(lab_json({"trace", "0", "299"})["path"].size(), 300U);
    must(at("299", {"ping", "-c", "1", "-W", "5", "node0"}));
}

TEST_F(Forwarding, AThousandNodesDeliverAllPairs) {
    lab_json({"up", "torus:32x32", "--scheme", "shape"});
    expect_all_pairs();
}

TEST_F(Forwarding, AnInvalidPlanIsRefused) {
    Json plan = must_json({program, "show", "path:3", "--scheme", "dfs"});
    for (Json& entry : plan["nodes"][1]["table"]) {
        entry["port"] = 1;
    }
    const Outcome refused = lab({"up", scratch.write("loop.json", plan.dump())});
    EXPECT_EQ(refused.status, 1);
    EXPECT_THAT(refused.err, HasSubstr("loop"));
    expect_nothing_left();
}

TEST_F(Forwarding, AForgottenNameGetsThoseOfTheLabsThatAreUp) {
    lab_json({"up", "path:2", "--name", "mine"});
    EXPECT_THAT(lab({"down"}).err, HasSubstr("mine"));
    EXPECT_THAT(lab({"pingall"}).err, HasSubstr("mine"));
    expect_all_pairs({"--lab", "mine"});
}

TEST_P(EachWiring, ProtocolsRunOverRealLinks) {
    lab_json({"up", "grid:2x3", "--dataplane", GetParam()});
    for (const char* protocol : {"elect", "count", "tree", "label"}) {
        const Command command = {program, "protocol", protocol, "grid:2x3", "--scheme", "dfs"};
        const std::uint64_t before = lab_json({"stats"})["sent"];
        const Json real = must_json(command + Command{"--lab", "default"});
        EXPECT_EQ(real, must_json(command));
        // Each message leaves one node on a link, and the next towards its host.
        EXPECT_EQ(lab_json({"stats"})["sent"], before + 2 * real["messages"].get<int>());
    }
    EXPECT_EQ(run_waypost({"protocol", "count", "ring:9", "--lab", "default"}).status, 2);
}

TEST_P(EachWiring, BenchCountsWhatTheLabCounts) {
    const bool in_memory = GetParam() == std::string("memory");
    lab_json({"up", "star:4", "--dataplane", in_memory ? "memory" : "xdp"});
    const Json quick = must_json({program, "bench", "1", "--size", "imix", "--seconds", "0.05",
                                  "--steps", "1", "--destinations", "skewed"});
    EXPECT_EQ(quick["destinations"], 3);
    EXPECT_EQ(quick["link"], in_memory ? "memory" : "veth");
    EXPECT_NEAR(quick["trials"][0]["frame_bytes"].get<double>(), 353.8, 0.5);
    EXPECT_GT(quick["trials"][0]["latency_p50_us"], 0);
    EXPECT_EQ(quick["trials"][0]["repeated"], 0);

    lab_json({"apply", "path:2"});
    lab_json({"link", "set", "0", "1", "--loss", "20%"});
    const Json lossy =
        must_json({program, "bench", "0", "1", "--size", "64", "--seconds", "0.1", "--steps", "0"});
    ASSERT_EQ(lossy["trials"].size(), 1U) << "no rate is without loss";
    const Json drops = lab_json({"stats"})["nodes"][0]["drops"];
    EXPECT_GE(lossy["trials"][0]["sent"].get<int>() - lossy["trials"][0]["received"].get<int>(),
              drops["loss"]);
    EXPECT_GT(drops["loss"], 0);
    EXPECT_THAT(must({program, "bench", "0", "--size", "128", "--seconds", "0.02", "--steps", "0",
                      "--csv"}),
                testing::StartsWith("size,trial,frame_bytes,mpps,gbps,line_rate_share,"));
    if (!in_memory) {
        EXPECT_EQ(lab({"exec", "0", "--", "cat", "/sys/class/net/waypost-edge/threaded"}).out,
                  "0\n");
    }
}

}  // namespace
}  // namespace waypost::test
