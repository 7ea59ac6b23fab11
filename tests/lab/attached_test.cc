// Network namespaces that others have made, as the hosts of a lab's nodes.
#include <csignal>

#include "control/core/text.h"
#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

class Containers : public LabTest, public testing::WithParamInterface<const char*> {
protected:
    // With a network and a default route of its own.
    static void make_box() {
        must({"sh", "-ec",
              "ip netns add box; ip netns exec box sysctl -q net.ipv6.conf.default.disable_ipv6=1; "
              "ip -n box link add eth0 up type veth peer name eth1; "
              "ip -n box address add 172.17.0.2/16 dev eth0; "
              "ip -n box route add default via 172.17.0.1"});
    }
    static std::string look_into_box() {
        return must({"ip", "netns", "exec", "box", "sh", "-c",
                     "ip address; ip route; ip -6 route; cat /proc/sys/net/ipv4/tcp_rmem"});
    }
    Outcome up(const Command& more) const {
        return lab(Command{"up", "path:3", "--dataplane", GetParam()} + more);
    }
    static Command ping_from_box() {
        return {"ip", "netns", "exec", "box", "ping", "-c", "1", "-W", "5", "198.18.0.3"};
    }
};

TEST_P(Containers, GainOnlyTheHostInterfaceAndLoseOnlyThat) {
    make_box();
    const std::string before = look_into_box();
    ASSERT_EQ(up({"--attach", "0=box", "--outside", "2"}).err, "");
    must(ping_from_box());
    expect_all_pairs();
    expect_planned_paths({"path:3"}, 4);
    EXPECT_EQ(must({"ip", "netns", "exec", "box", "ls", "/sys/class/net"}),
              "eth0\neth1\nlo\nwaypost0\n");
    EXPECT_THAT(must({"ip", "-n", "box", "route", "show", "default"}),
                testing::Not(HasSubstr("waypost0")));
    EXPECT_EQ(node_status("0")["attached"], "box");
    EXPECT_THAT(
        lab({"up", "path:2", "--name", "other", "--dataplane", GetParam(), "--attach", "1=box"})
            .err,
        HasSubstr("waypost0 already"));
    must({"ip", "-n", "box", "link", "del", "waypost0"});
    EXPECT_EQ(lab_json({"apply"})["mended"].empty(), false);
    must(ping_from_box());
    lab_json({"down"});
    EXPECT_EQ(look_into_box(), before);
}

TEST_P(Containers, OneThatEndsIsNamedAndItsSuccessorIsFollowed) {
    make_box();
    const std::string id(
        trimmed(must({"unshare", "-n", "sh", "-c", "sleep 60 >/dev/null 2>&1 & echo $!"})));
    ASSERT_EQ(up({"--attach", "0=box", "--attach", "1=" + id}).err, "");
    must({"nsenter", "-n", "-t", id, "ping", "-c", "1", "-W", "5", "198.18.0.1"});
    kill(std::stoi(id), SIGKILL);
    must({"ip", "netns", "del", "box"});
    EXPECT_TRUE(eventually([&] { return lab_json({"status"})["differences"].size() == 2; }));
    EXPECT_THAT(lab({"status"}).out, HasSubstr("at 1, the namespace of process " + id +
                                               ", which was attached, has ended"));
    make_box();
    EXPECT_THAT(lab({"apply"}).err, HasSubstr("warning: at 1,"));
    must(ping_from_box());
}

TEST_P(Containers, WhatCannotBeAHostIsRefusedAndLeftAlone) {
    make_box();
    const auto refusal = [&](const Command& more) { return up(more).err; };
    EXPECT_THAT(refusal({"--attach", "0=nothing"}), HasSubstr("no network namespace"));
    EXPECT_THAT(refusal({"--attach", "0=/dev/null"}), HasSubstr("no network namespace"));
    EXPECT_THAT(refusal({"--attach", "box"}), HasSubstr("NODE=NETNS"));
    EXPECT_THAT(refusal({"--attach", "0=" + std::to_string(getpid())}), HasSubstr("machine's own"));
    EXPECT_THAT(refusal({"--attach", "0=box", "--attach", "1=box"}), HasSubstr("two nodes"));
    EXPECT_THAT(refusal({"--attach", "0=box", "--outside", "0"}), HasSubstr("--outside"));
    must({"ip", "-n", "box", "route", "add", "198.18.0.0/15", "dev", "eth0"});
    const std::string before = look_into_box();
    EXPECT_THAT(refusal({"--attach", "2=box"}), HasSubstr("--subnet"));
    EXPECT_EQ(look_into_box(), before);
    expect_nothing_left();
}

INSTANTIATE_TEST_SUITE_P(Lab, Containers, testing::Values("xdp", "dpdk", "memory"),
                         [](const auto& dataplane) { return dataplane.param; });

}  // namespace
}  // namespace waypost::test
