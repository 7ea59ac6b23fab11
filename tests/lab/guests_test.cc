// Commands at a lab's nodes: what they see, how many run at once, and how they end.
#include <sys/mount.h>

#include <csignal>
#include <fstream>

#include "control/core/text.h"
#include "tests/support/lab_test.h"
#include "tests/support/release.h"

namespace waypost::test {
namespace {

namespace fs = std::filesystem;

class Guests : public LabTest {
protected:
    // Gives this test's mounts an /etc that it may change.
    void use_own_etc() {
        fs::create_directory("/run/etc");
        for (const char* name : {"hosts", "passwd", "group", "ld.so.cache"}) {
            fs::copy(fs::path("/etc") / name, "/run/etc");
        }
        std::ofstream("/run/etc/nsswitch.conf") << "hosts: files dns\n";
        ASSERT_EQ(mount("/run/etc", "/etc", "none", MS_BIND, nullptr), 0);
        own_etc_ = true;
    }

    void TearDown() override {
        LabTest::TearDown();
        EXPECT_TRUE(!own_etc_ || umount2("/etc", MNT_DETACH) == 0);
    }

private:
    bool own_etc_ = false;
};

TEST_F(Guests, KeepTheCallersLimitsAndCgroups) {
    lab_json({"up", "path:2"});
    EXPECT_EQ(must(Command{"prlimit", "--nofile=777:"} + at("0", {"sh", "-c", "ulimit -Sn"})),
              "777\n");
    const Command look = {"stat", "-f", "-c", "%T", "/sys/fs/cgroup"};
    EXPECT_EQ(must(at("0", look)), must(look));
    EXPECT_EQ(must(at("0", {"ls", "/sys/class/net"})), "link1\nlo\nwaypost-edge\nwaypost0\n");
    EXPECT_EQ(must(at("0", {"ls", "/etc"})), must({"ls", "/etc"}));
}

TEST_F(Guests, KeepTheirNamesAndAreFoundWhenTheMachineReplacesItsHosts) {
    use_own_etc();
    lab_json({"up", "path:2"});
    const std::string script =
        "touch /run/ready; while [ ! -e /run/go ]; do sleep 0.02; done; getent hosts node1; touch "
        "/run/said; exec sleep 100";
    auto guest = std::async(std::launch::async, run, at("0", {"sh", "-c", script}), "");
    ASSERT_TRUE(eventually([] { return fs::exists("/run/ready"); }));
    must({"sh", "-c", "cp /etc/hosts /etc/new; mv /etc/new /etc/hosts; touch /run/go"});
    ASSERT_TRUE(eventually([] { return fs::exists("/run/said"); }));
    lab_json({"down"});
    const Outcome outcome = guest.get();
    EXPECT_THAT(outcome.out, HasSubstr("fd77:6179::2"));
    EXPECT_EQ(outcome.status, 128 + SIGTERM);
}

TEST_F(Guests, EachNodeHasItsOwnPrivateFoldersForTheLabsLife) {
    lab_json({"up", "path:3", "--private", "/run", "--private", "/run/.", "--private", "/var/tmp"});
    must({program, "lab", "exec", "--all", "--", "sh", "-c", "hostname > /run/daemon.pid"});
    lab_json({"apply", "ring:3"});
    EXPECT_EQ(must(at("1", {"cat", "/run/daemon.pid"})), "node1\n");
    EXPECT_EQ(must(at("1", {"stat", "-c", "%a", "/var/tmp"})), "1777\n");
    EXPECT_FALSE(fs::exists("/run/daemon.pid"));
    // A new node gets the number of one that left, and none of its files.
    lab_json({"apply", "path:2"});
    lab_json({"apply", "path:3"});
    EXPECT_THAT(must(at("2", {"ls", "/run"})), testing::Not(HasSubstr("daemon.pid")));
    for (const char* folder : {"run", "/no/such", "/etc"}) {
        EXPECT_EQ(lab({"up", "path:2", "--name", "other", "--private", folder}).status, 2)
            << folder;
    }
}

TEST_F(Guests, APrivateFolderKeepsTheWorkingFolderAndThoseBehindLinks) {
    must({"mkdir", "-p", "-m", "1777", "/run/lock", "/run/data/deep"});
    lab_json({"up", "path:2", "--private", "/run"});
    const Command from_inside = {"env", "-C", "/run/data/deep"};
    must(from_inside + at("0", {"touch", "mark", "/var/lock/mark"}));
    must(at("0", {"ls", "/run/data/deep/mark", "/run/lock/mark"}));
    EXPECT_EQ(must(at("0", {"stat", "-c", "%a", "/run/lock"})), "1777\n");
    EXPECT_EQ(must(from_inside + at("1", {"ls"})), "");
    EXPECT_TRUE(fs::is_empty("/run/data/deep") && fs::is_empty("/run/lock"));
    EXPECT_THAT(must(Command{"env", "-C", "/etc"} + at("0", {"cat", "hosts"})), HasSubstr("node1"));
}

TEST_F(Guests, OneCommandRunsAtManyNodes) {
    lab_json({"up", abilene, "--hosts", "Seattle,Denver,New York"});
    const Outcome all = lab({"exec", "--all", "--", "sh", "-c",
                             "hostname; printf tail >&2; test $(hostname) != denver"});
    EXPECT_EQ(all.status, 1);
    EXPECT_THAT(split(all.out, '\n'), testing::IsSupersetOf({"Seattle: seattle", "Denver: denver",
                                                             "New York: new-york"}));
    EXPECT_THAT(
        all.err,
        testing::AllOf(HasSubstr("Seattle: tail\n"),
                       HasSubstr("failed at 1 of 3 nodes, with these exit statuses: Denver (1)")));
    // They run at once, and one that leaves a daemon behind has still ended.
    const std::string meet =
        "sleep 100 & touch $0/$(hostname); until [ -e $0/seattle -a -e $0/new-york ]; do sleep "
        "0.01; done";
    const Json some = Json::parse(lab({"exec", "--json", "--nodes", "Seattle,new-york", "--", "sh",
                                       "-c", meet, scratch.path("")})
                                      .out);
    EXPECT_EQ(some["nodes"].size(), 2U);
    EXPECT_EQ(some["nodes"][1]["status"], 0);
    EXPECT_THAT(lab({"exec", "--nodes", "Seattle,Houston", "--", "true"}).err,
                HasSubstr("--hosts"));
    EXPECT_THAT(lab({"exec", "--all", "--", "no-such-program"}).err, HasSubstr("Denver (127)"));
    EXPECT_EQ(lab({"exec", "Seattle"}).status, 2);
}

TEST_F(Guests, DownEndsAllThatItStartedAndNamesWhatStays) {
    lab_json({"up", "path:2"});
    const auto start = [&](const std::string& script) {
        return std::stoi(must(at("1", {"sh", "-c", script + " >/dev/null 2>&1 & echo $!"})));
    };
    const pid_t hidden = start("env -i setsid unshare --net --mount sleep 100");
    const pid_t stubborn = start("trap '' TERM; sleep 100");
    const auto is_sleep = [](pid_t id) {
        return file_contents("/proc/" + std::to_string(id) + "/stat").find("(sleep) S") !=
               std::string::npos;
    };
    ASSERT_TRUE(eventually([&] { return is_sleep(hidden) && is_sleep(stubborn); }));
    EXPECT_EQ(lab_json({"down"})["survivors"],
              Json::array({{{"pid", stubborn}, {"command", "sleep"}, {"hostname", "node1"}}}));
    EXPECT_FALSE(is_sleep(hidden));
    kill(stubborn, SIGKILL);
}

TEST_F(Guests, LabsAndNodesKeepTheFieldsOfTheReleases) {
    must({"ip", "link", "add", "near", "up", "type", "veth", "peer", "name", "far"});
    must({"ip", "link", "set", "far", "up"});
    expect_kept_fields("packet-fields.txt", 40);
    must({"ip", "link", "delete", "near"});
}

// Its state had another form, and its commands were known by their mount of /etc/hosts alone.
TEST_F(Guests, DownRemovesWhatTheFirstReleaseStarted) {
    const Json status = lab_json({"up", "path:2", "--dataplane", "mixed"});
    const std::string folder = "/run/waypost/labs/default";
    std::ofstream(folder + "/state.json") << R"({"version":1,"token":"0","members":[],"wires":[]})";
    auto guest = std::async(
        std::launch::async, run,
        Command{"ip", "netns", "exec", status["nodes"][0]["netns"], "sh", "-c",
                "mount --bind $0/hosts /etc/hosts; touch /run/ready; exec sleep 100", folder},
        "");
    ASSERT_TRUE(eventually([] { return fs::exists("/run/ready"); }));
    EXPECT_THAT(lab({"status"}).err, HasSubstr("waypost lab down"));
    lab_json({"down"});
    EXPECT_EQ(guest.get().status, 128 + SIGTERM);
    expect_nothing_left();
}

class WayOut : public Guests, public testing::WithParamInterface<const char*> {};

// This test's own namespace is the machine. It holds the server and the resolver, and has no route
// out.
TEST_P(WayOut, HostsReachTheMachinesNetworkByName) {
    use_own_etc();
    must({"sh", "-ec",
          "ip link set lo up; ip address add 10.0.2.50/24 dev lo; echo nameserver 127.0.0.53 > "
          "/etc/resolv.conf;"
          "echo search example >> /etc/resolv.conf; echo 10.0.2.50 filed >> /etc/hosts"});
    scratch.write("page", "served");
    const auto serve = [](const Command& server) {
        return std::stoi(must(
            Command{"sh", "-c", R"(timeout 60 "$@" >/dev/null 2>&1 & echo $!)", "sh"} + server));
    };
    const pid_t servers[] = {
        serve({"dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts",
               "--bind-interfaces", "--listen-address=127.0.0.53", "--local=/example/",
               "--host-record=server.example,10.0.2.50"}),
        serve({"python3", "-m", "http.server", "--bind", "0.0.0.0", "--directory", scratch.path(""),
               "8000"})};
    ASSERT_TRUE(eventually([] {
        return split(must({"ss", "-Hltn"}), '\n').size() >= 2 &&
               must({"ss", "-Hltn"}).find(":8000") != std::string::npos;
    }));
    const Command machine = {"sh", "-c",
                             "ip address; ip route; ss -Hltn; cat /proc/sys/net/ipv4/ip_forward"};
    const std::string before = must(machine);

    lab_json({"up", "path:3", "--dataplane", GetParam(), "--outside", "2"});
    const auto fetch = [&](const std::string& node, const std::string& server) {
        return run(at(node, {"curl", "-s", "-m", "10", "--noproxy", "*",
                             "http://" + server + ":8000/page"}))
            .out;
    };
    for (const char* server : {"10.0.2.50", "server", "filed"}) {
        EXPECT_EQ(fetch("0", server), "served") << server;
    }
    EXPECT_EQ(fetch("2", "server.example"), "served");
    EXPECT_EQ(must(machine), before);
    const std::string gateway = split(must(at("2", {"ip", "route", "show", "default"})), ' ')[2];
    EXPECT_EQ(fetch("2", gateway), "") << "the machine's loopback stays its own";

    must(at("2", {"ip", "link", "del", "outside0"}));
    EXPECT_THAT(lab({"status"}).out, HasSubstr("at 2, the way out is closed"));
    lab_json({"apply", "ring:4", "--scheme", "prefix"});
    EXPECT_EQ(fetch("3", "server"), "served");
    EXPECT_THAT(lab({"apply", "path:2"}).err, HasSubstr("way out"));
    for (const pid_t server : servers) {
        kill(server, SIGTERM);
    }
}

INSTANTIATE_TEST_SUITE_P(Lab, WayOut, testing::Values("mixed", "memory"),
                         [](const auto& dataplane) { return dataplane.param; });

}  // namespace
}  // namespace waypost::test
