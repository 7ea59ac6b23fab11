// Protected nodes find a dead link by themselves, and return to it.
#include "control/system/ethtool.h"
#include "control/system/namespaces.h"
#include "tests/node/testbed.h"

namespace waypost::test {
namespace {

// Nodes 0, 1 and 2 of a ring on the machines a, b and c.
class Triangle : public Testbed {
protected:
    void attach(const std::string& machine, const std::string& id, const Command& options) const {
        must(node(machine, Command{"attach", "ring:3", id, "--protect"} + options));
    }

    Json first_port(const std::string& machine) const {
        return must_json(node(machine, {"stats"}))["nodes"][0]["ports"][1];
    }

    bool both_ends_find(bool dead) const {
        return eventually(
            [&] { return first_port("a")["dead"] == dead && first_port("b")["dead"] == dead; });
    }

    void expect_failover(const Command& cut, const Command& restore) const {
        EXPECT_TRUE(both_ends_find(false));
        EXPECT_TRUE(reaches("a", "198.18.0.2"));
        must(cut);
        EXPECT_TRUE(both_ends_find(true));
        const std::uint64_t before = first_port("a")["detoured"];
        EXPECT_TRUE(reaches("a", "198.18.0.2", 1280));
        EXPECT_GT(first_port("a")["detoured"], before);
        EXPECT_THAT(run(node("a", {"stats"})).err, HasSubstr("port 1, to 1, is dead"));
        must(restore);
        EXPECT_TRUE(both_ends_find(false));
        const std::uint64_t sent = first_port("a")["sent"];
        EXPECT_TRUE(reaches("a", "198.18.0.2"));
        EXPECT_GT(first_port("a")["sent"], sent);
    }
};

TEST_F(Triangle, FollowsTheCarrier) {
    cable("a", "b");
    cable("b", "c");
    cable("c", "a");
    attach("a", "0", {"--port", "1=to-b", "--port", "2=to-c"});
    attach("b", "1", {"--port", "1=to-a", "--port", "2=to-c", "--dataplane", "dpdk"});
    attach("c", "2", {"--port", "1=to-b", "--port", "2=to-a"});
    expect_failover({"ip", "-n", "a", "link", "set", "to-b", "down"},
                    {"ip", "-n", "a", "link", "set", "to-b", "up"});
}

TEST_F(Triangle, ExchangesHellosOnUdpLinksAndNeedsBothDirections) {
    int number = 0;
    for (const std::string machine : {"a", "b", "c"}) {
        const std::string network = "10.0." + std::to_string(++number);
        cable(machine, "router");
        address(machine, "to-router", network + ".2/24");
        address("router", "to-" + machine, network + ".1/24");
        must({"ip", "-n", machine, "route", "add", "default", "via", network + ".1"});
        const InNamespace there("router");
        prepare_for_xdp_peer("to-" + machine);
    }
    must(on("router", {"sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward"}));
    const Command udp = {"--encap", "udp", "--port", "1=to-router", "--port", "2=to-router"};
    attach("a", "0", udp + Command{"--peer", "1=10.0.2.2", "--peer", "2=10.0.3.2"});
    attach("b", "1",
           udp + Command{"--peer", "1=10.0.1.2", "--peer", "2=10.0.3.2", "--dataplane", "dpdk"});
    attach("c", "2", udp + Command{"--peer", "1=10.0.2.2", "--peer", "2=10.0.1.2"});
    const Command one_way = {"from", "10.0.1.2", "to", "10.0.2.2", "blackhole"};
    expect_failover(Command{"ip", "-n", "router", "rule", "add"} + one_way,
                    Command{"ip", "-n", "router", "rule", "delete"} + one_way);
}

}  // namespace
}  // namespace waypost::test
