// A lab leaves nothing behind, and takes nothing that is not its own.
#include <unistd.h>

#include <fstream>

#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

namespace fs = std::filesystem;
using Robustness = LabTest;

TEST_F(Robustness, DownRemovesWhatAKilledUpLeft) {
    int cut_short = 0;
    for (const char* dataplane : {"mixed", "memory"}) {
        for (const char* delay :
             {"0.005", "0.02", "0.04", "0.06", "0.09", "0.13", "0.2", "0.4", "0.8"}) {
            run({"timeout", "--foreground", "-s", "KILL", delay, program, "lab", "up", "grid:2x4",
                 "--dataplane", dataplane});
            cut_short += lab({"status"}).err.find("half built") != std::string::npos;
            lab_json({"down"});
            expect_nothing_left();
        }
    }
    EXPECT_GT(cut_short, 0);
    EXPECT_EQ(lab_json({"down"})["removed"], false);
}

TEST_F(Robustness, DownCanItselfBeKilledAndRepeated) {
    for (const char* delay : {"0.01", "0.03", "0.06", "0.1"}) {
        lab_json({"up", "torus:6x6", "--scheme", "shape"});
        run({"timeout", "-s", "KILL", delay, program, "lab", "down"});
        lab_json({"down"});
        expect_nothing_left();
    }
}

TEST_F(Robustness, AnInterruptedUpRollsBack) {
    const std::string interrupt =
        R"("$@" & until ls /run/netns/wp-* >/dev/null 2>&1; do :; done; kill $!; wait $!)";
    const Outcome outcome = run(
        {"bash", "-c", interrupt, "bash", program, "lab", "up", "ring:8", "--dataplane", "dpdk"});
    EXPECT_THAT(outcome.err, HasSubstr("interrupted"));
    expect_nothing_left();
}

TEST_F(Robustness, DownNeedsNeitherTheTopologyNorASoundStateNorManyDescriptors) {
    const std::string topology = scratch.path("ring.txt");
    must({program, "convert", "ring:60", "-o", topology});
    lab_json({"up", topology});
    fs::remove(topology);
    std::ofstream("/run/waypost/labs/default/state.json") << "{\"torn";
    EXPECT_THAT(lab({"status"}).err, HasSubstr("waypost lab down"));
    EXPECT_EQ(lab_json({"list"})["labs"][0]["state"], "broken");
    must({"prlimit", "--nofile=16:16", program, "lab", "down"});
    expect_nothing_left();
}

TEST_F(Robustness, WhatCannotFitIsRefusedUpFrontWithTheNumbers) {
    EXPECT_THAT(run({"prlimit", "--nofile=64:64", program, "lab", "up", "ring:100"}).err,
                HasSubstr("needs 132 open files, and the limit is 64"));
    EXPECT_THAT(lab({"up", "star:40", "--dataplane", "dpdk"}).err, HasSubstr("needs 40 ports"));
    EXPECT_THAT(run({"prlimit", "--as=2000000000", program, "lab", "up", "ring:500", "--scheme",
                     "shape", "--dataplane", "dpdk"})
                    .err,
                HasSubstr("GiB of memory"));
    expect_nothing_left();
}

TEST_F(Robustness, LabsAreIndependentAndDownTakesNothingElse) {
    lab_json({"up", "ring:4", "--dataplane", "mixed", "--name", "a"});
    lab_json({"up", "ring:4", "--dataplane", "mixed", "--name", "a-b", "--scheme", "prefix"});
    EXPECT_THAT(lab({"up", "ring:5", "--name", "a"}).err, HasSubstr("is up already"));
    must({"ip", "netns", "add", "wp-a-stranger"});
    // Not started by the lab, though it sits in one of its namespaces.
    const std::string inside = lab_json({"status", "--name", "a"})["nodes"][0]["netns"];
    const std::string stranger =
        must({"ip", "netns", "exec", inside, "sh", "-c", "sleep 60 >/dev/null 2>&1 & echo $!"});

    expect_all_pairs({"--name", "a"});
    EXPECT_EQ(lab_json({"stats", "--name", "a-b"})["sent"], 0);
    lab_json({"down", "--name", "a"});
    expect_all_pairs({"--name", "a-b"});
    EXPECT_THAT(file_contents("/proc/" + std::to_string(std::stoi(stranger)) + "/stat"),
                HasSubstr("(sleep) S"));
    EXPECT_THAT(file_contents("/proc/" + std::to_string(std::stoi(stranger)) + "/net/dev"),
                testing::Not(HasSubstr("link1")));
    kill(std::stoi(stranger), SIGKILL);
    must({"ip", "netns", "delete", "wp-a-stranger"});
}

TEST_F(Robustness, CommandsWorkFromInsideIpNetnsExec) {
    must({"ip", "netns", "add", "elsewhere"});
    const Command inside = {"ip", "netns", "exec", "elsewhere", program, "lab"};
    lab_json({"up", "ring:3", "--dataplane", "mixed"});
    must(inside + Command{"apply", "ring:3", "--scheme", "prefix"});
    must(inside + Command{"pingall"});
    EXPECT_GT(must_json(inside + Command{"stats"})["sent"], 0);
    must(inside + Command{"apply", "ring:5"});
    expect_all_pairs();
    must(inside + Command{"down"});
}

TEST_F(Robustness, NamesCannotEscape) {
    for (const char* name : {"../x", "a/b", "", ".", "a b", "$(id)", "a\nb"}) {
        EXPECT_EQ(lab({"up", "ring:3", "--name", name}).status, 2) << name;
        EXPECT_EQ(lab({"down", "--name", name}).status, 2) << name;
    }
    lab_json(
        {"up", scratch.write(
                   "odd.csv",
                   "source,target\n../../etc/x,$(reboot)\n$(reboot),localhost\nlocalhost,東京\n")});
    expect_all_pairs();
    EXPECT_EQ(must(at("../../etc/x", {"hostname"})), "etc-x\n");
    EXPECT_EQ(must(at("localhost", {"hostname"})), "localhost-2\n");
}

TEST_F(Robustness, StateIsRootsAloneAndOthersAreToldSo) {
    lab_json({"up", "path:2", "--dataplane", "dpdk"});
    EXPECT_EQ(fs::status("/run/waypost").permissions(), fs::perms::owner_all);
    EXPECT_EQ(fs::status("/run/waypost/labs/default/forwarder-0.socket").permissions(),
              fs::perms::owner_read | fs::perms::owner_write);
    fs::copy_file(program, "/run/waypost-copy");
    const Command nobody = {"setpriv", "--reuid=65534", "--regid=65534", "--clear-groups",
                            "/run/waypost-copy"};
    for (const Command& command : {Command{"lab", "up", "ring:3", "--dataplane", "xdp"},
                                   {"lab", "down"},
                                   {"node", "detach"}}) {
        const Outcome refused = run(nobody + command);
        EXPECT_EQ(refused.status, 1);
        EXPECT_THAT(refused.err, HasSubstr("needs root"));
    }
    must(nobody + Command{"verify", "ring:5"});
    EXPECT_THAT(run(nobody + Command{"doctor"}).out, HasSubstr("Labs cannot run here"));
    EXPECT_EQ(must_json({program, "doctor"})["dpdk"], true);
}

TEST_F(Robustness, AMissingCapabilityIsNamed) {
    const Command without_admin = {"setpriv", "--bounding-set=-sys_admin", program, "lab", "up",
                                   "ring:3"};
    EXPECT_THAT(run(without_admin + Command{"--dataplane", "dpdk"}).err,
                HasSubstr("CAP_SYS_ADMIN"));
    const Command without_bpf = {"setpriv", "--bounding-set=-sys_admin,-bpf", program, "lab", "up",
                                 "ring:3"};
    EXPECT_THAT(run(without_bpf).err, HasSubstr("cannot load the XDP program"));
    expect_nothing_left();
}

}  // namespace
}  // namespace waypost::test
