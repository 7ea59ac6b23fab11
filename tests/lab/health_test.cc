// A lab tells the truth about itself, mends what users change by hand, and survives a change that
// is refused or killed.
#include <sys/mount.h>

#include <fstream>

#include "tests/support/lab_test.h"
#include "tests/support/stream.h"

namespace waypost::test {
namespace {

class Health : public LabTest, public testing::WithParamInterface<const char*> {
protected:
    Json up(const Command& plan) {
        return lab_json(Command{"up", "--dataplane", GetParam()} + plan);
    }
    static bool in_memory() { return GetParam() == std::string("memory"); }
};

TEST_P(Health, EachChangeByHandIsNamedAndMended) {
    up({"path:3"});
    std::vector<std::pair<std::string, std::string>> cases = {
        {"ip link set waypost0 down", "waypost0 is down"},
        {"ip link set waypost0 down; ip link set waypost0 up",
         "waypost0 lacks its route to 198.18.0.0/15"},
        {"ip address del 198.18.0.2/32 dev waypost0; ip address add 10.9.9.9/8 dev waypost0",
         "waypost0 lacks its address 198.18.0.2"},
        {"ip link set waypost0 address 02:00:00:00:00:99", "waypost0 has another MAC address"},
        {"ip link set waypost0 down; ip link set waypost0 name eth0", "waypost0 is gone"},
        {"ip link del waypost0", "waypost0 is gone"},
        {"", "the namespace is gone"}};
    if (!in_memory()) {
        cases.insert(cases.end(), {{"ip link set link2 down", "the link to 2 (link2) is down"},
                                   {"ip link set link2 xdp off",
                                    "the link to 2 (link2) has lost its XDP program"},
                                   {"ip link del link2", "the link to 2 (link2) is gone"}});
    }
    for (const auto& [damage, named] : cases) {
        SCOPED_TRACE(damage);
        must(damage.empty() ? Command{"ip", "netns", "del", node_status("1")["netns"]}
                            : at("1", {"sh", "-ec", damage}));
        EXPECT_THAT(lab({"status"}).out, HasSubstr("at 1, " + named));
        EXPECT_EQ(node_status("1")["state"], "damaged");
        EXPECT_THAT(lab({"trace", "1", "2"}).err, HasSubstr(named));
        EXPECT_THAT(lab({"pingall"}).err, HasSubstr(named));
        EXPECT_THAT(lab_json({"apply", "path:3"})["mended"].get<Command>(),
                    testing::Contains("at 1, " + named));
        EXPECT_EQ(lab_json({"status"})["differences"], Json::array());
        expect_all_pairs();
        must(at("1", {"ping", "-6", "-c", "1", "-W", "5", "node0"}));
    }
}

TEST_P(Health, ALinkThatIsUpIsUsedByTheNextPlan) {
    up({"ring:4"});
    lab_json({"link", "down", "0", "1"});
    lab_json({"link", "up", "0", "1", "--no-reroute"});
    EXPECT_EQ(lab_json({"apply", "path:4"})["partitioned"], false);
    expect_all_pairs();
}

TEST_P(Health, HostsHaveIpv6WhereSettingsAreReadOnly) {
    ASSERT_EQ(mount("/proc/sys", "/proc/sys", "none", MS_BIND, nullptr), 0);
    ASSERT_EQ(mount("", "/proc/sys", "none", MS_REMOUNT | MS_BIND | MS_RDONLY, nullptr), 0);
    up({"path:2"});
    must(at("0", {"ping", "-6", "-c", "1", "-W", "5", "node1"}));
    EXPECT_EQ(lab_json({"stats"})["drops"], Json::object());
    EXPECT_EQ(umount("/proc/sys"), 0);
}

// Every record of a change replaces a file, so this ends the command before each of them in turn.
TEST_P(Health, AChangeKilledAtAnyStageLosesNothingAndCanBeRepeated) {
    up({"path:3"});
    Stream numbered(node_status("0")["netns"], node_status("2")["netns"], "198.18.0.3");
    const std::string plans[] = {scratch.write("one", "0 1\n0 2\n2 3\n"),
                                 scratch.write("two", "0 1\n1 2\n1 4\n")};
    std::set<int> phases;
    for (int record = 1, status = 1; status != 0; ++record) {
        ASSERT_LT(record, 30);
        const Command apply = {program,           "lab",      "apply",
                               plans[record % 2], "--scheme", record % 2 == 0 ? "dfs" : "prefix"};
        status = run(Command{"strace", "-o", "/dev/null", "-e",
                             "inject=/^rename:signal=KILL:when=" + std::to_string(record)} +
                     apply)
                     .status;
        phases.insert(
            Json::parse(file_contents("/run/waypost/labs/default/state.json"))["state"]["phase"]
                .get<int>());
        must(at("0", {"ping", "-c", "1", "-W", "5", "198.18.0.3"}));
        must(apply);
        EXPECT_EQ(lab_json({"status"})["state"], "up");
        expect_all_pairs();
        expect_planned_paths({apply.begin() + 3, apply.end()}, 2);
    }
    EXPECT_THAT(phases, testing::ElementsAre(0, 1, 2, 3))
        << "running, installing, switching and retiring";
    const Stream::Tally tally = numbered.finish();
    EXPECT_GT(tally.sent, 100U);
    EXPECT_EQ(tally.lost + tally.repeated, 0U);
}

TEST_P(Health, AStreamLosesNothingWhereTheEpochWraps) {
    up({"path:3"});
    // Two hundred changes would take too long; the lab's plan is filed by parity alone.
    const std::string file = "/run/waypost/labs/default/state.json";
    Json record = Json::parse(file_contents(file));
    record["state"]["current"]["epoch"] = 252;
    std::ofstream(file) << record;
    lab_json({"apply", "path:3", "--scheme", "landmark"});
    Stream numbered(node_status("0")["netns"], node_status("2")["netns"], "198.18.0.3");
    for (const int epoch : {254, 255, 0, 1}) {
        EXPECT_EQ(
            lab_json({"apply", "path:3", "--scheme", epoch % 2 == 0 ? "dfs" : "prefix"})["epoch"],
            epoch);
        expect_planned_paths({"path:3"}, 1);
    }
    const Stream::Tally tally = numbered.finish();
    EXPECT_GT(tally.sent, 10U);
    EXPECT_EQ(tally.lost, 0U);
}

// The tables of an apply that was undone must not serve a frame that carries their epoch.
TEST_P(Health, AnUndoneApplyLeavesNoTables) {
    up({"path:2", "--scheme", "dfs"});
    const std::string file = "/run/waypost/labs/default/state.json";
    const auto probe_under_next_epoch = [&] {
        const std::string before = file_contents(file);
        Json record = Json::parse(before);
        record["state"]["current"]["epoch"] = 1;
        std::ofstream(file) << record;
        const Json traced = Json::parse(lab({"trace", "0", "1", "--json"}).out);
        std::ofstream(file) << before;
        return traced["dropped"].get<std::string>();
    };
    for (int record = 1; Json::parse(file_contents(file))["state"]["phase"] != 1 ||
                         !probe_under_next_epoch().empty();
         ++record) {
        ASSERT_LT(record, 10);
        lab_json({"apply", "path:2", "--scheme", "dfs"});
        run({"strace", "-o", "/dev/null", "-e",
             "inject=/^rename:signal=KILL:when=" + std::to_string(record), program, "lab", "apply",
             "path:2", "--scheme", "prefix"});
    }
    EXPECT_EQ(lab_json({"apply", "path:2", "--scheme", "dfs"})["epoch"], 0);
    EXPECT_EQ(probe_under_next_epoch(), "epoch");
}

INSTANTIATE_TEST_SUITE_P(Lab, Health, testing::Values("xdp", "dpdk", "memory"),
                         [](const auto& dataplane) { return dataplane.param; });

using Refusals = LabTest;

TEST_F(Refusals, ACutThatTheSchemeCannotRouteGetsAnother) {
    lab_json({"up", "ring:600", "--scheme", "prefix-path", "--root", "0", "--hosts", "none"});
    EXPECT_THAT(lab({"link", "down", "0", "1"}).err, HasSubstr("`shortest` does"));
    EXPECT_EQ(lab_json({"trace", "0", "1"})["path"].size(), 600U);
}

TEST_F(Refusals, NoChangeRemovesAUsersInterface) {
    lab_json({"up", "path:3"});
    must(at("2", {"ip", "link", "add", "link2", "type", "veth", "peer", "name", "mine"}));
    EXPECT_THAT(lab({"apply", "ring:3"}).err, HasSubstr("rename or remove it"));
    must(at("2", {"ip", "link", "show", "mine"}));
    expect_all_pairs();
}

TEST_F(Refusals, AForwarderThatCannotBeFollowedIsNotTakenForDead) {
    lab_json({"up", "path:2", "--hosts", "none"});
    const Outcome refused = run({"strace", "-o", "/dev/null", "-e",
                                 "inject=pidfd_open:error=EMFILE", program, "lab", "down"});
    EXPECT_THAT(refused.err, HasSubstr("cannot follow a process"));
    EXPECT_EQ(lab_json({"down"})["removed"], true);
}

TEST_F(Refusals, AStatusThatNobodyReadsHoldsUpNoChange) {
    lab_json({"up", "ring:3000", "--scheme", "shape", "--hosts", "none"});
    for (const char* form : {"", "--json"}) {
        const std::string script =
            R"("$0" lab status $1 | { head -c 1; timeout 20 "$0" lab link set 0 1 --loss 0; })";
        EXPECT_EQ(run({"sh", "-c", script, program, form}).status, 0);
    }
}

}  // namespace
}  // namespace waypost::test
