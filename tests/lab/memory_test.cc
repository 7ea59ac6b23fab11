// What only a lab in memory has. The other files of this folder run on it too.
#include <linux/if_packet.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <algorithm>
#include <numeric>

#include "control/core/text.h"
#include "control/fabric/dataplane.h"
#include "control/plan/image.h"
#include "control/schemes/registry.h"
#include "control/system/namespaces.h"
#include "control/topology/generators.h"
#include "dataplane/hosts/offload.h"
#include "tests/support/lab_test.h"
#include "tests/support/soft_node.h"
#include "tests/support/stream.h"

namespace waypost::test {
namespace {

namespace fs = std::filesystem;

class Memory : public LabTest {
protected:
    bool stays_in_memory() const override { return true; }

    Json up(const Command& more) { return lab_json(Command{"up", "--dataplane", "memory"} + more); }
    Json bench(const Command& more) const {
        return must_json(Command{program, "bench", "--size", "64", "--steps", "0"} + more);
    }
};

std::uint64_t total_of(const Json& drops) {
    return std::accumulate(
        drops.begin(), drops.end(), std::uint64_t{0},
        [](std::uint64_t sum, const Json& each) { return sum + each.get<std::uint64_t>(); });
}

TEST_F(Memory, OnlyTheNamedNodesGetANamespace) {
    const Json status = lab_json({"up", abilene, "--hosts", "Seattle,New York"});
    EXPECT_EQ(status["dataplane"], "memory");
    EXPECT_EQ(std::distance(fs::directory_iterator("/run/netns"), {}), 2);
    EXPECT_EQ(node_status("6")["netns"], nullptr);
    EXPECT_EQ(node_status("6")["ipv4"], "198.18.0.7");
    must(at("Seattle", {"ping", "-c", "1", "-W", "5", "new-york"}));
    EXPECT_THAT(run(at("Denver", {"true"})).err, HasSubstr("--hosts"));
    expect_all_pairs();
    expect_planned_paths({abilene}, 10);
    EXPECT_EQ(lab_json({"pingall", "--sample", "17"})["delivered"], 17);
}

TEST_F(Memory, ItsOptionsAreRefusedElsewhereWithTheCure) {
    EXPECT_THAT(lab({"up", "ring:3", "--dataplane", "xdp", "--hosts", "none"}).err,
                HasSubstr("--dataplane memory"));
    EXPECT_THAT(lab({"up", "ring:3", "--workers", "0"}).err, HasSubstr("from 1 to 64"));
    EXPECT_THAT(lab({"up", abilene, "--hosts", "Seatle"}).err, HasSubstr("Seattle"));
    EXPECT_THAT(
        run({"prlimit", "--as=300000000", program, "lab", "up", "ring:20", "--workers", "64"}).err,
        HasSubstr("GiB of memory"));
    expect_nothing_left();
}

TEST_F(Memory, ALargeLabHasNoHostsAndNoLimitOnANodesLinks) {
    const Outcome made = lab({"up", "star:3000", "--scheme", "tree", "--dataplane", "memory"});
    EXPECT_THAT(made.err, HasSubstr("--hosts"));
    EXPECT_FALSE(fs::exists("/run/netns") && !fs::is_empty("/run/netns"));
    EXPECT_EQ(lab_json({"pingall", "--sample", "20000"})["delivered"], 20000);
}

TEST_F(Memory, WithoutHostsItNeedsNoRootAndIsItsOwnersAlone) {
    if (!is_real_root()) {
        SKIP_OR_FAIL("needs root, to be two users");
    }
    fs::create_directory("/run/bin");
    for (const char* name : {"waypost", "waypost-dpdk"}) {
        fs::copy(build_path(name), "/run/bin");
    }
    const auto as = [](const std::string& user) {
        must({"install", "-d", "-m", "700", "-o", user, "/run/user/" + user});
        return Command{"setpriv",
                       "--reuid=" + user,
                       "--regid=" + user,
                       "--clear-groups",
                       "env",
                       "XDG_RUNTIME_DIR=/run/user/" + user,
                       "/run/bin/waypost"};
    };
    const Command owner = as("65534");
    must(owner + Command{"lab", "up", "ring:9", "--hosts", "none"});
    EXPECT_EQ(must_json(owner + Command{"lab", "pingall"})["delivered"], 72);
    must(owner + Command{"bench", "0", "4", "--size", "64", "--seconds", "0.02", "--steps", "0"});
    const fs::path folder = "/run/user/65534/waypost";
    EXPECT_EQ(fs::status(folder).permissions(), fs::perms::owner_all);
    EXPECT_EQ(fs::status(folder / "labs/default/forwarder-0.socket").permissions(),
              fs::perms::owner_read | fs::perms::owner_write);
    EXPECT_NE(run(as("65533") + Command{"lab", "pingall"}).status, 0);
    must(owner + Command{"lab", "down"});
}

TEST_F(Memory, AnIdleForwarderSleeps) {
    up({"ring:5", "--workers", "2"});
    expect_all_pairs();
    const auto switches = [folder = "/proc/" + node_status("0")["pid"].dump() + "/task"] {
        std::string all;
        for (const auto& thread : fs::directory_iterator(folder)) {
            const std::string status = file_contents(thread.path() / "status");
            all +=
                status.substr(status.find("State:"), 9) + status.substr(status.find("voluntary"));
        }
        return all;
    };
    EXPECT_TRUE(eventually([&] {
        const std::string before = switches();
        std::this_thread::sleep_for(std::chrono::milliseconds(300));
        return switches() == before && before.find("State:\tR") == std::string::npos;
    }));
}

TEST_F(Memory, UnderOverloadTheGeneratorsFramesAreDeliveredOrDroppedByName) {
    up({"ring:200", "--scheme", "shape", "--hosts", "none", "--workers", "2"});
    const Json measured = bench({"--all-pairs", "--seconds", "0.1"});
    ASSERT_EQ(measured["trials"].size(), 1U);
    const Json trial = measured["trials"][0];
    const Json drops = lab_json({"stats"})["drops"];
    EXPECT_GT(total_of(drops), 0U);
    EXPECT_EQ(trial["sent"], trial["received"].get<std::uint64_t>() + total_of(drops));
    EXPECT_EQ(trial["reordered"], 0);
    EXPECT_EQ(measured["pairs"], 200 * 199);
    EXPECT_NEAR(trial["hops"].get<double>() / trial["received"].get<double>(), 50.25, 2);
}

TEST_F(Memory, TheBusiestLinksAreThoseThatMostPairsCross) {
    up({"path:4", "--hosts", "none"});
    const Json busiest = bench({"--all-pairs", "--seconds", "0.05"})["busiest_links"][0];
    EXPECT_EQ((std::set{busiest["from"], busiest["to"]}), (std::set<Json>{"1", "2"}));
    EXPECT_NEAR(busiest["share"].get<double>(), 4.0 / 12, 0.01);
}

// No command installs such tables, so this test hands them to the forwarder itself.
TEST_F(Memory, ALoopStarvesNoOtherTraffic) {
    up({"path:4", "--scheme", "dfs", "--hosts", "none"});
    const auto dataplane = dpdk_dataplane({"/run/waypost/labs/default/forwarder-0.socket", "it"});
    const auto slot_between = [&](std::uint32_t from, std::uint32_t to) {
        for (std::uint32_t slot = 1; slot < 1000; ++slot) {
            for (const std::uint32_t far : {slot - 1, slot + 1}) {
                const wp_link near_end = dataplane->link(slot);
                const wp_link far_end = dataplane->link(far);
                if (near_end.flags == WP_LINK_USED && near_end.node == from && far_end.node == to &&
                    std::ranges::equal(near_end.peer_mac, far_end.own_mac)) {
                    return slot;
                }
            }
        }
        return 0U;
    };
    const Plan plan = make_plan(generate("path:4", 1), "dfs");
    const ImageCompiler compiler(plan);
    NodeMap<std::uint32_t> hosts(4);
    std::iota(hosts.begin(), hosts.end(), 0);
    const auto directory = std::make_shared<Words>(compiler.directory(hosts, UINT16_MAX));
    std::vector<NodeImage> images;
    for (const Node node : plan.graph.nodes()) {
        Words slots;
        for (const Link& link : plan.graph.links(node)) {
            slots.push_back(slot_between(node.value, node == Node(2) ? 1 : link.to.value));
        }
        images.push_back({node.value, compiler.image(node, slots), directory});
    }
    dataplane->install(0, images);
    dataplane->activate(0);

    auto looping = std::async(std::launch::async, [&] {
        return run({program, "bench", "0", "3", "--size", "64", "--steps", "0", "--seconds", "1"});
    });
    ASSERT_TRUE(eventually([&] { return lab_json({"stats"})["nodes"][2]["sent"] > 1000000; }));
    EXPECT_EQ(lab_json({"trace", "3", "0"})["arrived"], true);
    EXPECT_THAT(looping.get().err, HasSubstr("frames arrived"));
    EXPECT_GT(lab_json({"stats"})["drops"]["hop_limit"], 0);
}

TEST_F(Memory, AMalformedPacketFromAHostIsANamedDrop) {
    up({"path:2"});
    const InNamespace there(node_status("0")["netns"]);
    const FileDescriptor raw(checked(socket(AF_PACKET, SOCK_RAW, 0), "make a socket"));
    const int on = 1;
    checked(setsockopt(raw.get(), SOL_PACKET, PACKET_VNET_HDR, &on, sizeof on), "set an option");
    const sockaddr_ll to{AF_PACKET, htons(0x0800), static_cast<int>(if_nametoindex("waypost0"))};
    const auto send_with = [&](const VirtioHeader& virtio, const std::string& frame) {
        const std::string bytes = bytes_of(&virtio, 1) + frame;
        checked(sendto(raw.get(), bytes.data(), bytes.size(), 0,
                       reinterpret_cast<const sockaddr*>(&to), sizeof to),
                "send");
    };
    // The first is shorter than its IP header says. The second stands for frames that
    // no link could carry.
    send_with({}, ip_frame(4, 1, 100).substr(0, 80));
    std::string segment = ip_frame(4, 1, 12000);
    segment[23] = IPPROTO_TCP;
    segment[46] = 0x50;
    send_with({VirtioHeader::needs_checksum, VirtioHeader::tcp_ipv4, 54, 5000, 34, 16}, segment);
    EXPECT_TRUE(eventually([&] {
        return lab_json({"stats"})["drops"] == Json{{"length", 1}, {"malformed", 1}};
    })) << lab_json({"stats"})["drops"];
}

TEST_F(Memory, AHostThatTakesNothingHoldsUpNoOther) {
    up({"path:3"});
    must(at("1", {"ip", "link", "set", "waypost0", "down"}));
    must(at("0", {"bash", "-c", "for i in {1..300}; do echo > /dev/udp/198.18.0.2/9; done"}));
    must(at("0", {"ping", "-c", "1", "-W", "5", "198.18.0.3"}));
    EXPECT_EQ(lab_json({"stats"})["drops"], (Json{{"no_host", 300}}));
}

class Sanitized : public Memory, public testing::WithParamInterface<const char*> {};

TEST_P(Sanitized, TwoWorkersForwardWhileTablesAndLinksChange) {
    // `waypost` starts the forwarder that lies beside it.
    const std::string forwarder = scratch.path("waypost-dpdk");
    fs::copy(program, scratch.path("waypost"));
    fs::copy(build_path("tests/dataplane/forwarder-") + GetParam(), forwarder);
    // ThreadSanitizer needs the address space laid out as it expects.
    if (const Outcome tried = run({"setarch", "-R", forwarder});
        tried.err.find("usage") == std::string::npos) {
        SKIP_OR_FAIL("the sanitizer cannot run here: " + tried.err);
    }
    fs::create_directory(scratch.path("reports"));
    const std::string log = "log_path=" + scratch.path("reports/report");
    must({"env", "ASAN_OPTIONS=detect_leaks=0:" + log, "TSAN_OPTIONS=" + log, "setarch", "-R",
          scratch.path("waypost"), "lab", "up", "grid:2x3", "--workers", "2"});
    {
        Stream numbered(node_status("0")["netns"], node_status("5")["netns"], "198.18.0.6");
        auto load = std::async(std::launch::async, [&] {
            bench({"--all-pairs", "--seconds", "2"});
        });
        for (int turn = 0; load.wait_for(std::chrono::seconds(0)) != std::future_status::ready;
             ++turn) {
            lab_json({"apply", turn % 3 == 0 ? "ring:7" : "grid:2x3", "--scheme",
                      turn % 2 == 0 ? "prefix-path" : "landmark"});
            lab_json({"capture", "1", "-w", "/dev/null", "-c", "50", "--seconds", "0.1"});
        }
        load.get();
        EXPECT_EQ(numbered.finish().lost, 0U);
    }
    expect_all_pairs();
    lab_json({"down"});
    for (const auto& report : fs::directory_iterator(scratch.path("reports"))) {
        ADD_FAILURE() << file_contents(report.path());
    }
}

INSTANTIATE_TEST_SUITE_P(Lab, Sanitized, testing::Values("address", "thread"),
                         [](const auto& sanitizer) { return sanitizer.param; });

}  // namespace
}  // namespace waypost::test
