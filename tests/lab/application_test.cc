// Unmodified programs across a lab, and seeing inside it.
#include <thread>

#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

class Applications : public LabTest, public testing::WithParamInterface<const char*> {
protected:
    void up(const Command& more = {}) {
        lab_json(Command{"up", "path:3", "--dataplane", GetParam()} + more);
    }

    // Runs until the lab goes down, which must end it.
    void serve(const Command& server, const std::string& port) {
        servers_.push_back(std::async(std::launch::async, run, at("2", server), ""));
        ASSERT_TRUE(eventually([&] {
            return !must(at("2", {"ss", "-Hltn", "sport", "=", port})).empty();
        }));
    }

    // Wireshark 4.4 loads no script for root, which in a new user namespace it no longer is.
    static Command dissecting(const std::string& capture) {
        return {"unshare", "--user", "tshark",
                "-n",      "-X",     "lua_script:" + source_path("share/waypost.lua"),
                "-r",      capture};
    }
    static std::string tshark(const std::string& capture, const Command& arguments) {
        return must(dissecting(capture) + arguments);
    }

    void TearDown() override {
        LabTest::TearDown();
        for (std::future<Outcome>& server : servers_) {
            EXPECT_EQ(server.wait_for(std::chrono::seconds(10)), std::future_status::ready);
        }
    }

private:
    std::vector<std::future<Outcome>> servers_;
};

TEST_P(Applications, TcpNeedsNoTuning) {
    up();
    serve({"iperf3", "-s"}, "5201");
    const Json iperf = must_json(at("0", {"iperf3", "-c", "node2", "-n", "8M"}));
    EXPECT_GE(iperf["end"]["sum_sent"]["bytes"], 8 << 20);

    const std::string page(300000, 'w');
    scratch.write("page", page);
    serve({"python3", "-m", "http.server", "--bind", "::", "--directory", scratch.path(""), "8000"},
          "8000");
    for (const char* version : {"-4", "-6"}) {
        EXPECT_EQ(
            must(at("0", {"curl", "-sf", "--noproxy", "*", version, "http://node2:8000/page"})),
            page);
    }

    if (!is_real_root()) {
        SKIP_OR_FAIL("the rest needs root, since sshd changes its user");
    }
    const std::string key = scratch.path("key");
    must({"ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key});
    std::filesystem::create_directory("/run/sshd");
    // The server is only unpacked, so it needs its user, and to be told where its parts are.
    const std::string users = "root:*:0:0::/:/bin/sh\nsshd:*:65534:65534::/:/bin/false\n";
    std::string settings = "StrictModes no\nAuthorizedKeysFile " + key + ".pub\n";
    for (const auto& [setting, part] :
         {std::pair{"SshdSessionPath ", "sshd-session"}, {"SshdAuthPath ", "sshd-auth"}}) {
        const std::string path = build_path("tools/usr/lib/openssh/") + part;
        settings += std::filesystem::exists(path) ? setting + path + "\n" : "";
    }
    const std::string script = R"(mount --bind "$1" /etc/passwd &&
        mount --bind "$2" /etc/shadow && exec "$0" -D -f "$3" -h "$4")";
    serve({"unshare", "--mount", "sh", "-c", script, build_path("tools/usr/sbin/sshd"),
           scratch.write("passwd", users), scratch.write("shadow", "root:*:::::::\n"),
           scratch.write("sshd", settings), key},
          "22");
    EXPECT_THAT(
        must(at("0", {"ssh", "-F", "/dev/null", "-i", key, "-o", "StrictHostKeyChecking=no", "-o",
                      "UserKnownHostsFile=/dev/null", "-o", "BatchMode=yes", "node2", "hostname"})),
        testing::EndsWith("node2\n"));
}

TEST_P(Applications, EverySizeAroundTheMtuArrives) {
    for (const int mtu : {1500, 3200}) {
        up({"--scheme", "name-independent", "--mtu", std::to_string(mtu)});
        const std::string sweep =
            "for size in 0 1 $(seq $1 $2); do for version in -4 -6; do "
            "ping $version -q -c 1 -W 5 -s $size node2 || exit 1; done; done";
        must(
            at("0", {"sh", "-c", sweep, "sh", std::to_string(mtu - 52), std::to_string(mtu - 24)}));
        EXPECT_EQ(lab_json({"stats"})["drops"], Json::object());
        lab_json({"down"});
    }
    EXPECT_THAT(lab({"up", "path:3", "--mtu", "9000"}).err, HasSubstr("3200"));
}

TEST_P(Applications, CaptureShowsRedirectedFramesToTheDissector) {
    up({"--scheme", "prefix"});
    const std::string file = scratch.path("middle.pcap");
    auto capturing = std::async(std::launch::async, [&] {
        return lab_json({"capture", "1", "-w", file, "-c", "12", "--seconds", "20"});
    });
    while (capturing.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) {
        must(at("0", {"ping", "-4", "-c", "1", "-W", "5", "node2"}));
    }
    EXPECT_EQ(capturing.get(), (Json{{"frames", 12}, {"missed", 0}}));
    const std::string bits =
        must_json({program, "show", "path:3", "--scheme", "prefix"})["nodes"][2]["address"];
    const std::string fields =
        tshark(file, {"-Y", "icmp.type == 8", "-T", "fields", "-e", "waypost.bits", "-e",
                      "waypost.hop_limit", "-e", "waypost.source", "-e", "ip.dst"});
    EXPECT_THAT(fields, HasSubstr(bits + "\t63\t0\t198.18.0.3\n" + bits + "\t62\t0\t198.18.0.3\n"));
    EXPECT_EQ(tshark(file, {"-Y", "_ws.malformed || _ws.lua.error || waypost.malformed"}), "");
}

TEST_P(Applications, ACaptureShowsADetourOrTakesItOff) {
    up();
    lab_json({"apply", "complete:4", "--protect"});
    lab_json({"link", "down", "0", "1", "--no-reroute"});
    const std::string file = scratch.path("detour.pcap");
    const std::string middle = lab_json({"trace", "0", "1"})["path"][1];
    const auto fields_of = [&](const Command& options) {
        auto capturing = std::async(std::launch::async, [&] {
            lab_json(Command{"capture", middle, "-w", file, "-c", "8", "--seconds", "20"} +
                     options);
        });
        while (capturing.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) {
            must(at("0", {"ping", "-4", "-c", "1", "-W", "5", "node1"}));
        }
        return tshark(file, {"-Y", "icmp.type == 8", "-T", "fields", "-e", "waypost.kind", "-e",
                             "waypost.turn", "-e", "ip.dst"});
    };
    EXPECT_THAT(fields_of({}), testing::StartsWith("5,1\t2,1\t198.18.0.2\n"));
    EXPECT_THAT(fields_of({"--plain"}), testing::StartsWith("\t\t198.18.0.2\n"));
}

TEST_P(Applications, ACaptureFollowsNewLinksAndEndsWithItsReader) {
    up();
    const std::string file = scratch.path("start.pcap");
    auto capturing = std::async(std::launch::async, [&] {
        return run(
            {"bash", "-c",
             R"(set -o pipefail; "$0" lab capture 0 -w - --seconds 30 | head -c 4000 > "$1")",
             program, file});
    });
    // Once the capture is under way, node 0 gets a link to 2, over which it relays to 1.
    ASSERT_TRUE(
        eventually([&] { return std::filesystem::exists("/run/waypost/labs/default/capture-0"); }));
    lab_json({"apply", scratch.write("links", "0 1\n0 2\n")});
    while (capturing.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) {
        must(at("2", {"ping", "-4", "-c", "1", "-W", "5", "node1"}));
    }
    EXPECT_EQ(capturing.get().status, 0);
    // The file ends in the middle of a frame, which tshark takes for a failure.
    EXPECT_THAT(run(dissecting(file) +
                    Command{"-Y", "icmp.type == 8", "-T", "fields", "-e", "waypost.hop_limit"})
                    .out,
                HasSubstr("63\n62\n"));
}

// A stopped forwarder, or a sender on both cores, overflows queues that no verdict knows of.
TEST_P(Applications, UnderOverloadSentEqualsDeliveredPlusCountedDrops) {
    up();
    const Json middle = node_status("1");
    const Command flood = {program,     "bench", "0",       "2", "--size", "64",
                           "--seconds", "0.5",   "--steps", "0", "--json"};
    auto flooding = std::async(std::launch::async, run, flood, "");
    ASSERT_TRUE(eventually([&] { return lab_json({"stats"})["nodes"][2]["sent"] > 0; }));
    if (middle.contains("pid")) {
        kill(middle["pid"], SIGSTOP);
        std::this_thread::sleep_for(std::chrono::milliseconds(200));
        kill(middle["pid"], SIGCONT);
    }
    ASSERT_EQ(flooding.get().status, 0);

    const auto host_counter = [&](const char* name) {
        return std::stoull(
            must(at("0", {"cat", std::string("/sys/class/net/waypost0/statistics/") + name})));
    };
    const Json statistics = lab_json({"stats"});
    // In memory the generator and the sink take the hosts' place.
    const bool in_memory = GetParam() == std::string("memory");
    const std::uint64_t sent = in_memory ? statistics["nodes"][0]["received"].get<std::uint64_t>()
                                         : host_counter("tx_packets") + host_counter("tx_dropped");
    std::uint64_t dropped = 0;
    for (const Json& count : statistics["drops"]) {
        dropped += count.get<std::uint64_t>();
    }
    const std::uint64_t delivered =
        in_memory
            ? statistics["nodes"][2]["sent"].get<std::uint64_t>()
            : std::stoull(must(at("2", {"cat", "/sys/class/net/waypost0/statistics/rx_packets"})));
    EXPECT_EQ(sent, delivered + dropped) << statistics;
    EXPECT_TRUE(dropped > 0 || !middle.contains("pid"));
}

INSTANTIATE_TEST_SUITE_P(Lab, Applications, testing::Values("xdp", "dpdk", "memory"),
                         [](const auto& dataplane) { return dataplane.param; });

using Hosts = LabTest;

TEST_F(Hosts, HaveNamesAndNoWayOut) {
    lab_json({"up", abilene});
    must(at("Seattle", {"ping", "-c", "1", "-W", "5", "houston"}));
    EXPECT_EQ(must(at("New York", {"hostname"})), "new-york\n");
    EXPECT_EQ(run(at("new-york", {"sh", "-c", "exit 7"})).status, 7);
    EXPECT_EQ(run(at("0", {"no-such-program"})).status, 127);
    EXPECT_THAT(run(at("Seatle", {"true"})).err, HasSubstr("Seattle"));
    EXPECT_EQ(must(at("0", {"ip", "route", "show", "default"})), "");
    EXPECT_THAT(must(at("0", {"ip", "-br", "-4", "route"})), testing::StartsWith("198.18.0.0/15"));
    EXPECT_THAT(must({"ip", "-o", "link"}), testing::Not(HasSubstr("veth")));
}

TEST_F(Hosts, AreCountedInPrometheusForm) {
    lab_json({"up", scratch.write("names.csv", "source,target\n\"a \"\"b\"\"\",../c\n")});
    lab_json({"pingall"});
    EXPECT_THAT(
        lab({"stats", "--prometheus"}).out,
        HasSubstr(
            R"(waypost_sent_frames_total{lab="default",node="a \"b\"",name="a \"b\"",port="1",peer="../c"} 1)"));
    EXPECT_THAT(run({"timeout", "1", program, "lab", "stats", "--watch", "--interval", "0.1"}).out,
                HasSubstr("sent/s"));
}

}  // namespace
}  // namespace waypost::test
