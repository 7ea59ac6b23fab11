// Labs with hosts, brought up by an ordinary user.
#include <sys/stat.h>

#include <csignal>

#include "control/core/text.h"
#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

namespace fs = std::filesystem;

class WithoutRoot : public LabTest {
protected:
    bool stays_in_memory() const override { return true; }

    void SetUp() override {
        LabTest::SetUp();
        if (has_own_run) {
            user = ordinary_user();
        }
    }
    void TearDown() override {
        if (!user.empty()) {
            run(as_user({"down"}));
            EXPECT_TRUE(!fs::exists(labs) || fs::is_empty(labs));
        }
        LabTest::TearDown();
    }

    Command as_user(const Command& words) const { return user + Command{"waypost", "lab"} + words; }
    Command at_node(const std::string& node, const Command& command) const {
        return as_user(Command{"exec", node, "--"} + command);
    }
    void expect_ping() const { must(at_node("0", {"ping", "-c", "1", "-W", "5", "node2"})); }

    // Those that run in the user's home or with its runtime folder, by their names.
    static std::multimap<std::string, pid_t> users_processes() {
        std::multimap<std::string, pid_t> found;
        for (const auto& entry : fs::directory_iterator("/proc")) {
            const auto id = parse_integer(entry.path().filename().string());
            std::error_code gone;
            if (id && fs::equivalent(entry.path() / "root/run/home", "/run/home", gone) &&
                file_contents(entry.path() / "environ").find("=/run/home") != std::string::npos) {
                found.emplace(trimmed(file_contents(entry.path() / "comm")), *id);
            }
        }
        return found;
    }
    static void kill_all(const std::string& name) {
        for (const auto& [each, id] : users_processes()) {
            if (each == name) {
                kill(id, SIGKILL);
            }
        }
        ASSERT_TRUE(eventually([&] { return !users_processes().contains(name); }));
    }

    Command user;
    const fs::path labs = "/run/home/waypost/labs";
};

TEST_F(WithoutRoot, ALabInMemoryHasHostsThatEveryCommandReaches) {
    const Outcome made = run(as_user({"up", "path:3", "--private", "/run", "--json"}));
    ASSERT_EQ(made.status, 0) << made.err;
    EXPECT_THAT(made.err, HasSubstr("--dataplane memory"));
    expect_ping();
    EXPECT_EQ(must_json(as_user({"pingall"}))["delivered"], 6);
    must(as_user({"link", "set", "0", "1", "--delay", "20ms", "--rate", "10Mbit"}));
    const std::string said = must(at_node("0", {"ping", "-q", "-c", "1", "node2"}));
    EXPECT_GE(std::stod(said.substr(said.rfind("= ") + 2)), 40);
    must(at_node("1", {"sh", "-c", "mkdir -p /run/a/b && chmod 0 /run/a && touch /var/lock/mine"}));
    EXPECT_NE(run(at_node("2", {"ls", "/run/a"})).status, 0);
    must(as_user({"apply", "ring:4"}));
    EXPECT_EQ(must_json(as_user({"pingall"}))["delivered"], 12);
    EXPECT_EQ(must_json(as_user({"list"}))["labs"].size(), 1U);
    must(user + Command{"waypost", "bench", "0", "2", "--seconds", "0.02", "--steps", "0"});
    must(as_user({"down"}));
    EXPECT_THAT(users_processes(), testing::IsEmpty());
}

TEST_F(WithoutRoot, FilesAreTheUsersAndNoOtherUserGetsIn) {
    must(as_user({"up", "path:3"}));
    must(at_node("0", {"touch", "written"}));
    must(as_user({"capture", "1", "-w", "frames.pcap", "--seconds", "0.1"}));
    for (const char* name : {"/run/home/written", "/run/home/frames.pcap"}) {
        EXPECT_EQ(must({"stat", "-c", "%u", name}), must({"stat", "-c", "%u", "/run/home"}));
    }
    if (!is_real_root()) {
        SKIP_OR_FAIL("the rest needs root, to be a second user");
    }
    const Command other = {"setpriv", "--reuid=65533", "--regid=65533", "--clear-groups"};
    EXPECT_NE(run(other +
                  Command{"env", "XDG_RUNTIME_DIR=/run/home", "/run/bin/waypost", "lab", "pingall"})
                  .status,
              0);
    for (const auto& [name, id] : users_processes()) {
        EXPECT_NE(run(other + Command{"nsenter", "-U", "-t", std::to_string(id), "true"}).status,
                  0);
    }
}

TEST_F(WithoutRoot, ApplyMendsAndDownClearsWhicheverProcessWasKilled) {
    must(as_user({"up", "path:3"}));
    for (const Command& victims : {Command{"waypost-dpdk"}, {"sleep"}, {"waypost-dpdk", "sleep"}}) {
        std::ranges::for_each(victims, kill_all);
        must(as_user({"status"}));
        must(as_user({"apply"}));
        expect_ping();
    }
    must(at_node("1", {"sh", "-c", "setsid tail -f /dev/null >/dev/null 2>&1 &"}));
    ASSERT_TRUE(eventually([] { return users_processes().contains("tail"); }));
    kill_all("waypost-dpdk");
    kill_all("sleep");
    must(as_user({"down"}));
    EXPECT_THAT(users_processes(), testing::IsEmpty());
}

TEST_F(WithoutRoot, TheWayOutReachesTheMachineAndIsMended) {
    must({"ip", "link", "set", "lo", "up"});
    must({"ip", "address", "add", "10.9.9.9/32", "dev", "lo"});
    const pid_t server = std::stoi(
        must({"sh", "-c",
              R"(timeout 60 python3 -m http.server -b 10.9.9.9 -d "$0" >/dev/null 2>&1 & echo $!)",
              scratch.path("")}));
    scratch.write("page", "served");
    must(as_user({"up", "path:3", "--outside", "2"}));
    const auto fetches = [&] {
        return run(at_node("0", {"curl", "-s", "-m", "5", "--noproxy", "*", "10.9.9.9:8000/page"}))
                   .out == "served";
    };
    EXPECT_TRUE(eventually(fetches));
    kill_all("slirp4netns");
    must(as_user({"apply"}));
    EXPECT_TRUE(eventually(fetches));
    kill(server, SIGTERM);
}

TEST_F(WithoutRoot, ANamespaceOfTheUsersOwnCanBeAttached) {
    const std::string id(
        trimmed(must(user + Command{"unshare", "-Urn", "sh", "-c",
                                    "tail -f /dev/null >/dev/null 2>&1 & echo $!"})));
    const Command inside =
        user + Command{"nsenter", "-U", "-n", "--preserve-credentials", "-t", id};
    const std::string before = must(inside + Command{"ip", "address"});
    must(as_user({"up", "path:3", "--attach", "0=" + id}));
    must(inside + Command{"ping", "-c", "1", "-W", "5", "198.18.0.3"});
    must(as_user({"down"}));
    EXPECT_EQ(must(inside + Command{"ip", "address"}), before);
    kill_all("tail");
}

TEST_F(WithoutRoot, ItAlsoWorksAsRootOfTheUsersOwnNamespace) {
    if (!is_real_root()) {
        SKIP_OR_FAIL("needs root, for a /run that is not the user's");
    }
    must(user + Command{"unshare", "-Ur", "sh", "-c",
                        "waypost lab up path:3 && waypost lab exec 0 -- ping -c 1 -W 5 node2"});
    EXPECT_EQ(must_json(as_user({"pingall"}))["delivered"], 6);
}

TEST_F(WithoutRoot, ForbiddenUserNamespacesAreNamedWithTheCure) {
    // The limit holds for the namespace in which it is set, where the user is no root.
    const auto forbidden = [&](const std::string& words) {
        return run(user +
                   Command{"unshare", "-U", "--map-user=1000", "--map-group=1000", "--keep-caps",
                           "sh", "-c",
                           "echo 0 >/proc/sys/user/max_user_namespaces && waypost " + words});
    };
    const std::string cure = "`sudo sysctl -w user.max_user_namespaces=10000`";
    EXPECT_THAT(forbidden("lab up path:3").err, HasSubstr(cure));
    EXPECT_THAT(forbidden("doctor").out, HasSubstr(cure));
    EXPECT_EQ(forbidden("lab up path:3 --hosts none && waypost lab down").status, 0);
}

}  // namespace
}  // namespace waypost::test
