// A node tells the truth about itself, and mends what others have done to it.
#include <fstream>

#include "tests/node/testbed.h"

namespace waypost::test {
namespace {

namespace fs = std::filesystem;

class TwoNodes : public Testbed, public testing::WithParamInterface<const char*> {
protected:
    // Only `a` is on the data plane under test.
    void attach_both(const Command& more = {}) {
        cable("a", "b");
        must(node("b", Command{"attach", "path:2", "1", "--port", "1=to-a"} + more));
        must(node("a",
                  Command{"attach", "path:2", "0", "--port", "1=to-b", "--dataplane", GetParam()} +
                      more));
    }

    Json facts(const std::string& machine) const {
        return must_json(node(machine, {"stats"}))["nodes"][0];
    }

    fs::path state_file() const {
        for (const auto& folder : fs::directory_iterator("/run/waypost/nodes")) {
            if (file_contents(folder.path() / "state.json").find("to-b") != std::string::npos) {
                return folder.path() / "state.json";
            }
        }
        return {};
    }
};

TEST_P(TwoNodes, EachChangeFromOutsideIsNamedAndMended) {
    attach_both();
    const std::string again = "ip link del to-b; ip link add to-b type veth peer name to-a netns b";
    for (const auto& [damage, named] : std::vector<std::pair<std::string, std::string>>{
             {"ip link set to-b down", "to-b is down"},
             {"ip link set to-b xdp off", "to-b has lost its XDP program"},
             {"ip link set to-b address 02:00:00:00:00:55", "to-b has another MAC address"},
             {again, "to-b was deleted and made again"},
             {"ip link set to-b down; ip link set to-b name other", "to-b is now named other"},
             {"ip link set waypost0 down", "waypost0 is down"},
             {"ip address flush dev waypost0", "waypost0 lacks its address 198.18.0.1"},
             {"ip link del waypost0", "waypost0 is gone"}}) {
        SCOPED_TRACE(damage);
        must(on("a", {"sh", "-ec", damage}));
        EXPECT_THAT(run(node("a", {"stats"})).err, HasSubstr(named));
        const Json applied = must_json(node("a", {"apply", "path:2"}));
        EXPECT_THAT(applied["mended"].get<Command>(), testing::Contains(named));
        EXPECT_EQ(applied["epoch"], 0);
        must(node("b", {"apply", "path:2"}));
        EXPECT_EQ(facts("a")["differences"], Json::array());
        EXPECT_TRUE(reaches("a", "198.18.0.2") && reaches("b", "fd77:6179::1"));
    }
    must({"ip", "-n", "a", "link", "del", "other"});
    EXPECT_THAT(run(node("a", {"apply", "path:2", "--scheme", "prefix"})).err,
                HasSubstr("warning: other is gone"));
}

TEST_P(TwoNodes, DetachNeedsNoSoundState) {
    for (const bool removed : {false, true}) {
        attach_both();
        const fs::path file = state_file();
        removed ? static_cast<void>(fs::remove_all(file.parent_path()))
                : static_cast<void>(std::ofstream(file) << "{\"torn");
        EXPECT_NE(run(node("a", {"stats"})).status, 0);
        EXPECT_EQ(must_json(node("a", {"detach"}))["changed"], true);
        EXPECT_THAT(must({"ip", "-n", "a", "-d", "link"}),
                    testing::Not(testing::AnyOf(HasSubstr("xdp"), HasSubstr("waypost"))));
        EXPECT_TRUE(eventually([] { return must({"ip", "netns", "pids", "a"}).empty(); }));
        must(node("b", {"detach"}));
        must({"ip", "-n", "a", "link", "del", "to-b"});
    }
}

// Release 1.0 wrote these fields and no others.
TEST_P(TwoNodes, DetachRemovesWhatTheFirstReleaseAttached) {
    attach_both();
    const Json now = Json::parse(file_contents(state_file()));
    const auto only = [](const Json& all, const Command& fields) {
        Json kept;
        for (const std::string& field : fields) {
            kept[field] = all.at(field);
        }
        return kept;
    };
    Json then = only(now, {"id", "host", "on_dpdk", "forwarder", "udp_port", "mtu", "edge_index",
                           "program_id", "generic", "complete", "epoch", "has_next"});
    then["bindings"][0] =
        only(now["bindings"][0], {"neighbor", "device", "index", "was_up", "mtu", "slot", "own_mac",
                                  "peer_mac", "own_ip", "peer_ip", "gateway_ip"});
    then["version"] = 1;
    const fs::path file = state_file();
    std::ofstream(file) << then;
    EXPECT_THAT(run(node("a", {"apply", "path:2"})).err, HasSubstr("waypost node detach"));
    EXPECT_EQ(run(node("a", {"detach"})).err, "");
    EXPECT_THAT(
        must({"ip", "-n", "a", "-d", "link"}),
        testing::Not(testing::AnyOf(HasSubstr("xdp"), HasSubstr("waypost"), HasSubstr("UP"))));
}

TEST_P(TwoNodes, ARollbackIsNamedWithItsCure) {
    attach_both();
    must(node("b", {"apply", "path:2", "--scheme", "prefix"}));
    must(node("b", {"apply", "path:2"}));
    run(on("b", {"ping", "-c", "1", "-W", "0.2", "198.18.0.1"}));
    EXPECT_THAT(run(node("a", {"stats"})).err, HasSubstr("node apply PLAN --epoch 2"));
    EXPECT_THAT(run(node("a", {"apply", "path:2", "--epoch", "2", "--stage", "install"})).err,
                HasSubstr("give --epoch 3"));
    EXPECT_EQ(must_json(node("a", {"apply", "path:2", "--epoch", "2"}))["epoch"], 2);
    EXPECT_TRUE(reaches("b", "198.18.0.1"));
    EXPECT_EQ(facts("a")["advice"], Json::array());
    EXPECT_EQ(must_json(node("a", {"apply", "path:2", "--epoch", "2"}))["changed"], false);

    must(node("a", {"apply", "path:2", "--epoch", "77", "--stage", "install"}));
    must(node("b", {"apply", "path:2", "--epoch", "77"}));
    EXPECT_EQ(
        must_json(node("a", {"apply", "path:2", "--epoch", "77", "--stage", "switch"}))["epoch"],
        77);
    EXPECT_TRUE(reaches("b", "198.18.0.1"));
}

TEST_P(TwoNodes, TheEpochWraps) {
    attach_both({"--epoch", "254"});
    for (const auto& [scheme, epoch] : {std::pair{"prefix", 255}, {"dfs", 0}, {"landmark", 1}}) {
        for (const char* stage : {"install", "switch"}) {
            for (const char* machine : {"a", "b"}) {
                must(node(machine, {"apply", "path:2", "--scheme", scheme, "--stage", stage}));
                EXPECT_TRUE(reaches("a", "198.18.0.2"));
            }
        }
        EXPECT_EQ(facts("a")["epoch"], epoch);
        EXPECT_EQ(facts("a")["drops"], Json::object());
    }
}

TEST_P(TwoNodes, TheSubnetMovesAndAnOverlapIsNamed) {
    cable("a", "office");
    address("a", "to-office", "198.19.3.4/24");
    const Command alone = {"attach", "path:2", "0", "--port", "1=none", "--dataplane", GetParam()};
    EXPECT_THAT(run(node("a", alone)).err, HasSubstr("198.19.3.4/24 on to-office overlaps"));
    must(node("a", {"detach"}));
    EXPECT_THAT(run(node("a", alone + Command{"--subnet", "10.1.0.1/16"})).err,
                HasSubstr("give 10.1.0.0/16"));
    attach_both({"--subnet", "10.1.0.0/16", "--subnet", "fd00:5::/64"});
    EXPECT_TRUE(reaches("a", "10.1.0.2") && reaches("b", "fd00:5::1"));
    EXPECT_EQ(facts("a")["ipv4"], "10.1.0.1");
}

TEST_P(TwoNodes, ARouterThatComesLateOrIsReplacedIsFound) {
    for (const auto& [machine, network] : {std::pair{"a", "10.0.1."}, {"b", "10.0.2."}}) {
        cable(machine, "router");
        address(machine, "to-router", network + std::string("2/24"));
        must({"ip", "-n", machine, "route", "add", "10.0.0.0/16", "via",
              network + std::string("1")});
        must(on("router", {"ethtool", "-K", std::string("to-") + machine, "gro", "on"}));
    }
    must(on("router", {"sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward"}));
    const Command udp = {"--encap", "udp", "--port", "1=to-router", "--dataplane", GetParam()};
    EXPECT_THAT(run(node("a", Command{"attach", "path:2", "0", "--peer", "1=10.0.2.2"} + udp)).err,
                HasSubstr("10.0.1.1 does not answer ARP yet"));
    must(node("b", Command{"attach", "path:2", "1", "--peer", "1=10.0.1.2"} + udp));
    address("router", "to-a", "10.0.1.1/24");
    address("router", "to-b", "10.0.2.1/24");
    const auto gets_through = [] {
        return run(on("a", {"ping", "-c", "1", "-i", "0.2", "-w", "20", "198.18.0.2"})).status == 0;
    };
    EXPECT_TRUE(gets_through());
    must({"ip", "-n", "router", "link", "set", "to-a", "address", "02:00:00:00:00:66"});
    run(on("router", {"ping", "-c", "1", "-W", "0.2", "10.0.1.2"}));
    EXPECT_TRUE(gets_through());
    must(node("a", {"detach"}));
    EXPECT_THAT(must({"ip", "-n", "a", "neighbor"}), testing::Not(HasSubstr("managed")));
}

INSTANTIATE_TEST_SUITE_P(Node, TwoNodes, testing::Values("xdp", "dpdk"),
                         [](const auto& dataplane) { return dataplane.param; });

}  // namespace
}  // namespace waypost::test
