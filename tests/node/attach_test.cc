// Nodes on interfaces that Waypost did not make.
#include <csignal>

#include "control/system/ethtool.h"
#include "control/system/namespaces.h"
#include "control/system/netlink.h"
#include "tests/node/testbed.h"
#include "tests/support/stream.h"
#include "xdp/program.h"

namespace waypost::test {
namespace {

using Attach = Testbed;

TEST_F(Attach, XdpAndDpdkExchangeTrafficOnEthernetAndLeaveNoTrace) {
    cable("a", "b");
    const Json before[] = {interfaces("a"), interfaces("b")};
    must(node("a", {"attach", "path:2", "0", "--port", "1=to-b"}));
    must(node("b", {"attach", "path:2", "1", "--port", "1=to-a", "--dataplane", "dpdk"}));
    EXPECT_TRUE(reaches("a", "198.18.0.2", 0));
    EXPECT_TRUE(reaches("b", "fd77:6179::1", 3000));
    EXPECT_EQ(must_json(node("b", {"stats"}))["drops"], Json::object());
    EXPECT_THAT(run(node("a", {"attach", "path:2", "0", "--port", "1=to-b"})).err,
                HasSubstr("already"));
    EXPECT_TRUE(reaches("a", "198.18.0.2"));

    must(node("a", {"detach"}));
    must(node("b", {"detach"}));
    EXPECT_EQ(interfaces("a"), before[0]);
    EXPECT_EQ(interfaces("b"), before[1]);
}

// Three machines on one interface each, behind a kernel router. `c` is no peer of `a`.
TEST_F(Attach, UdpLinksCrossARouterShareAnInterfaceAndAcceptOnlyTheirPeer) {
    for (const auto& [machine, network] :
         {std::pair{"a", "10.0.1."}, {"b", "10.0.2."}, {"c", "10.0.3."}}) {
        cable(machine, "router");
        address(machine, "to-router", network + std::string("2/24"));
        address("router", std::string("to-") + machine, network + std::string("1/24"));
        must({"ip", "-n", machine, "route", "add", "10.0.0.0/16", "via",
              network + std::string("1")});
        const InNamespace there("router");
        prepare_for_xdp_peer(std::string("to-") + machine);
    }
    must(on("router", {"sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward"}));
    const Command udp = {"--encap", "udp", "--port", "1=to-router"};
    for (const auto& [ends, middle] : {std::pair{"xdp", "dpdk"}, {"dpdk", "xdp"}}) {
        must(node(
            "a",
            Command{"attach", "path:3", "0", "--peer", "1=10.0.2.2", "--dataplane", ends} + udp));
        must(node("b", Command{"attach", "path:3", "1", "--dataplane", middle} + udp +
                           Command{"--port", "2=to-router", "--peer", "1=10.0.1.2", "--peer",
                                   "2=10.0.3.2"}));
        must(node(
            "c",
            Command{"attach", "path:3", "2", "--peer", "1=10.0.2.2", "--dataplane", ends} + udp));
        EXPECT_TRUE(reaches("a", "198.18.0.3", 1300)) << ends;
        EXPECT_TRUE(reaches("c", "fd77:6179::2", 0)) << ends;

        must(on("router", {"bash", "-c", "echo forged > /dev/udp/10.0.1.2/34997"}));
        EXPECT_TRUE(eventually([&] {
            return must_json(node("a", {"stats"}))["drops"] == Json{{"wrong_peer", 1}};
        }));
        // On XDP, all other traffic goes on.
        EXPECT_TRUE(reaches("router", std::string(ends) == "xdp" ? "10.0.1.2" : "10.0.2.2"));
        for (const char* machine : {"a", "b", "c"}) {
            must(node(machine, {"detach"}));
        }
    }
}

TEST_F(Attach, AnotherProgramIsReplacedOnlyWhenAsked) {
    cable("a", "b");
    {
        const InNamespace there("a");
        xdp::attach(Netlink().require("to-b").index, xdp::Program::load({1, 1, 1}).descriptor(),
                    xdp::Mode::native);
    }
    const std::string before = must({"ip", "-n", "a", "-d", "link"});
    const Command attach = {"attach", "path:2", "0", "--port", "1=to-b"};
    for (const char* dataplane : {"xdp", "dpdk"}) {
        EXPECT_THAT(run(node("a", attach + Command{"--dataplane", dataplane})).err,
                    HasSubstr("--replace"));
        EXPECT_EQ(must({"ip", "-n", "a", "-d", "link"}), before);
    }
    must(node("a", attach + Command{"--replace"}));
}

TEST_F(Attach, GenericModeComesWithAWarningOrIsRefused) {
    cable("a", "b");
    cable("a", "c");
    for (const auto& [machine, interface] : {std::pair{"a", "to-b"}, {"b", "to-a"}}) {
        must({"ip", "-n", machine, "link", "add", "bridge0", "type", "bridge"});
        must({"ip", "-n", machine, "link", "set", interface, "master", "bridge0", "up"});
    }
    const Json before = interfaces("a");
    EXPECT_THAT(
        run(node("a", {"attach", "path:3", "1", "--port", "1=to-c", "--port", "2=bridge0"})).err,
        HasSubstr("would get nothing from a native sender"));
    EXPECT_EQ(interfaces("a"), before);

    const Outcome warned = run(node("a", {"attach", "path:2", "0", "--port", "1=bridge0"}));
    EXPECT_EQ(warned.status, 0);
    EXPECT_THAT(warned.err, HasSubstr("generic mode"));
    EXPECT_EQ(must_json(node("b", {"attach", "path:2", "1", "--port", "1=bridge0"}))["generic"],
              true);
    EXPECT_TRUE(reaches("a", "198.18.0.2", 1300));
}

TEST_F(Attach, WhatCannotWorkIsRefusedWithItsCure) {
    cable("a", "b", {"mtu", "9000"});
    cable("a", "c");
    cable("a", "queues", {"numrxqueues", "2", "numtxqueues", "2"});
    const Json before = interfaces("a");
    const std::vector<std::pair<Command, std::string>> refusals = {
        {{"--port", "1=to-c", "--port", "2=to-b"}, "lower its MTU to 3344"},
        {{"--port", "1=to-c", "--port", "2=to-b", "--dataplane", "dpdk"}, "MTU"},
        {{"--port", "1=to-queues", "--port", "2=none", "--dataplane", "dpdk"}, "2 queues"},
        {{"--port", "1=to-c"}, "--port 2=none"},
        {{"--port", "1=to-c", "--port", "2=none", "--encap", "udp", "--udp-port", "0"}, "65535"},
        {{"--port", "1=to-c", "--port", "2=none", "--dataplane", "dpdk", "--simd", "x"},
         "portable"},
        {{"--port", "1=to-c", "--port", "2=none", "--busy-poll"}, "add --dataplane dpdk"},
        {{"--port", "1=to-c", "--port", "2=to-d"}, "did you mean"},
        {{"--port", "1=to-c", "--port", "2=to-c"}, "--encap udp"},
        {{"--port", "1=to-c", "--port", "2=none", "--port", "3=none"}, "no port 3"},
        {{"--port", "1=to-c", "--port", "2=0000:3b:00.0"}, "--dataplane dpdk"},
        {{"--port", "1=to-c", "--port", "2=none", "--mac", "1=zz"}, "not a MAC address"},
        {{"--port", "1=to-c", "--port", "2=none", "--encap", "udp"}, "--local 1="},
        {{"--port", "1=none", "--port", "2=net_nonesuch0", "--dataplane", "dpdk"},
         "cannot open net_nonesuch0"},
        {{"--port", "1=to-c", "--port", "2=none", "--dataplane", "dpdk", "--eal=--bogus"},
         "did not start"},
    };
    for (const auto& [arguments, cure] : refusals) {
        const Outcome refused = run(node("a", Command{"attach", "path:3", "1"} + arguments));
        EXPECT_NE(refused.status, 0);
        EXPECT_THAT(refused.err, HasSubstr(cure));
        EXPECT_EQ(interfaces("a"), before) << cure;
    }
}

TEST_F(Attach, VirtualDevicesAndEalOptionsPassThrough) {
    cable("a", "b");
    const std::string memif = "1=net_memif0,socket=/run/link.socket,socket-abstract=no,role=";
    const Command dpdk = {"--dataplane", "dpdk", "--eal=--no-huge -m 256"};
    must(node("a", Command{"attach", "path:2", "0", "--port", memif + "server"} + dpdk));
    must(node("b", Command{"attach", "path:2", "1", "--port", memif + "client"} + dpdk));
    EXPECT_TRUE(reaches("a", "198.18.0.2", 1300));
}

TEST_F(Attach, SeveralWorkersLoseNothingAcrossStagedChanges) {
    cable("a", "b");
    cable("b", "c");
    // The memif has a pair of queues for each worker, and the veths one for both.
    const std::string memif = "net_memif0,socket=/run/link.socket,socket-abstract=no,role=";
    const Command workers = {"--dataplane", "dpdk", "--workers", "2"};
    must(node("a", {"attach", "path:3", "0", "--port", "1=to-b"}));
    must(node("b", Command{"attach", "path:3", "1", "--port", "1=to-a", "--port",
                           "2=" + memif + "server"} +
                       workers));
    must(node("c", Command{"attach", "path:3", "2", "--port", "1=" + memif + "client"} + workers));
    ASSERT_TRUE(reaches("a", "198.18.0.3"));
    Stream there("a", "c", "198.18.0.3");
    Stream back("c", "a", "198.18.0.1");
    for (int turn = 0; turn < 10; ++turn) {
        const Command apply = {"apply", "path:3", "--scheme",
                               turn % 2 == 0 ? "prefix-path" : "landmark", "--stage"};
        EXPECT_THAT(run(node("a", apply + Command{"switch"})).err, HasSubstr("--stage install"));
        for (const char* stage : {"install", "switch", "both"}) {
            for (const char* machine : {"a", "b", "c"}) {
                EXPECT_EQ(must_json(node(machine, apply + Command{stage}))["epoch"],
                          turn + (stage[0] != 'i'));
            }
        }
    }
    for (const Stream::Tally& tally : {there.finish(), back.finish()}) {
        EXPECT_GT(tally.sent, 100U);
        EXPECT_EQ(tally.lost, 0U);
    }
    EXPECT_THAT(run(node("a", {"apply", "ring:3"})).err, HasSubstr("has no device here"));
}

TEST_F(Attach, ADeadForwarderIsRestartedOrCleanedUpAfter) {
    cable("a", "b");
    const Json before = interfaces("b");
    must(node("a", {"attach", "path:2", "0", "--port", "1=to-b"}));
    must(node("b", {"attach", "path:2", "1", "--port", "1=to-a", "--dataplane", "dpdk"}));
    const auto kill_forwarder = [&] {
        kill(std::stoi(must({"ip", "netns", "pids", "b"})), SIGKILL);
        return eventually(
            [&] { return must_json(node("b", {"stats"}))["nodes"][0]["state"] == "dead"; });
    };
    ASSERT_TRUE(kill_forwarder());
    must(node("b", {"apply", "path:2"}));
    EXPECT_TRUE(reaches("a", "198.18.0.2"));
    ASSERT_TRUE(kill_forwarder());
    must(node("a", {"detach"}));
    must(node("b", {"detach"}));
    EXPECT_EQ(interfaces("b"), before);
}

TEST_F(Attach, BenchMeasuresADeviceBetweenTwoInterfaces) {
    cable("tester", "device");
    must({"ip", "link", "add", "back", "netns", "tester", "type", "veth", "peer", "name", "out",
          "netns", "device"});
    address("tester", "to-device", "10.0.1.1/24");
    address("tester", "back", "10.0.2.1/24");
    address("device", "to-tester", "10.0.1.2/24");
    address("device", "out", "10.0.2.2/24");
    for (const bool udp : {false, true}) {
        must(node(
            "device",
            Command{"attach", "ring:64", "0", "--port", "1=to-tester", "--port", "2=out"} +
                (udp ? Command{"--encap", "udp", "--peer", "1=10.0.1.1", "--peer", "2=10.0.2.1"}
                     : Command{})));
        const Json measured =
            must_json(on("tester", Command{program, "bench", "--tx", "to-device", "--rx", "back",
                                           "--plan", "ring:64", "--through", "0", "--size", "128",
                                           "--seconds", "0.05", "--steps", "1"} +
                                       (udp ? Command{"--peer", "10.0.1.2"} : Command{})));
        EXPECT_GE(measured["destinations"], 31);
        EXPECT_EQ(measured["trials"][0]["frame_bytes"], 128);
        EXPECT_GT(measured["trials"][0]["line_rate_share"], 0);
        const Json counted = must_json(node("device", {"stats"}));
        EXPECT_GE(counted["nodes"][0]["ports"][2]["sent"], measured["trials"][0]["received"]);
        EXPECT_GT(counted["fast_path"], 0.95);
        must(node("device", {"detach"}));
    }
}

}  // namespace
}  // namespace waypost::test
