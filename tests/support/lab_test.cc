#include "tests/support/lab_test.h"

#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

#include <thread>

#include <csignal>
#include <fstream>
#include "control/core/text.h"

namespace waypost::test {
namespace {

namespace fs = std::filesystem;

std::vector<std::string> names_in(const fs::path& folder) {
    std::vector<std::string> names;
    std::error_code missing;
    for (const auto& entry : fs::directory_iterator(folder, missing)) {
        names.push_back(entry.path().filename());
    }
    return names;
}

// Those that run in this test's mount namespace.
int count_forwarders() {
    int count = 0;
    for (const std::string& name : names_in("/proc")) {
        std::error_code gone;
        const fs::path process = fs::path("/proc") / name;
        count +=
            fs::read_symlink(process / "exe", gone).filename() == "waypost-dpdk" &&
            fs::read_symlink(process / "ns/mnt", gone) == fs::read_symlink("/proc/self/ns/mnt");
    }
    return count;
}

const bool started_as_root = geteuid() == 0;

bool become_root_of_user_namespace() {
    const std::string user = "0 " + std::to_string(geteuid()) + " 1";
    const std::string group = "0 " + std::to_string(getegid()) + " 1";
    const auto put = [](const std::string& file, const std::string& text) {
        return static_cast<bool>(std::ofstream("/proc/self/" + file) << text << std::flush);
    };
    return geteuid() == 0 || (unshare(CLONE_NEWUSER) == 0 && put("setgroups", "deny") &&
                              put("uid_map", user) && put("gid_map", group));
}

}  // namespace

Command operator+(Command first, const Command& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

std::string must(const Command& command) {
    const Outcome outcome = run(command);
    if (outcome.status != 0) {
        throw std::runtime_error(joined(command, " ") + " exited " +
                                 std::to_string(outcome.status) + "\n" + outcome.out + outcome.err);
    }
    return outcome.out;
}

Json must_json(const Command& command) {
    return Json::parse(must(command + Command{"--json"}));
}

bool eventually(const std::function<bool()>& condition) {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(10);
    while (!condition()) {
        if (std::chrono::steady_clock::now() > deadline) {
            return false;
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
    return true;
}

void RootTest::SetUp() {
    if (!started_as_root && !stays_in_memory()) {
        SKIP_OR_FAIL("needs root");
    }
    if (!become_root_of_user_namespace() ||
        unshare(CLONE_NEWNS | CLONE_NEWNET | CLONE_NEWUTS) != 0) {
        SKIP_OR_FAIL("needs namespaces");
    }
    ASSERT_EQ(mount("", "/", "none", MS_REC | MS_PRIVATE, nullptr), 0);
    ASSERT_EQ(mount("tmpfs", "/run", "tmpfs", 0, "mode=755"), 0);
    has_own_run = true;
}

RootTest::~RootTest() {
    if (holder_ != 0) {
        kill(holder_, SIGKILL);
    }
}

bool RootTest::stays_in_memory() const {
    return std::string_view(testing::UnitTest::GetInstance()->current_test_info()->name())
        .ends_with("/memory");
}

bool RootTest::is_real_root() {
    return started_as_root;
}

Command RootTest::ordinary_user() {
    // The checkout may lie where only its owner can read.
    fs::create_directory("/run/bin");
    for (const char* name : {"waypost", "waypost-dpdk"}) {
        fs::copy(build_path(name), "/run/bin");
    }
    must({"install", "-d", "-m", "700", "-o", started_as_root ? "65534" : "0", "/run/home"});
    Command become = {"setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"};
    if (!started_as_root) {
        // The only user there is, under another number in one more namespace.
        holder_ = std::stoi(must({"unshare", "--map-user=1000", "--map-group=1000", "sh", "-c",
                                  "sleep 300 >/dev/null 2>&1 & echo $!"}));
        become = {"nsenter", "-U", "-t", std::to_string(holder_), "--preserve-credentials"};
    }
    return become + Command{"env", "-C", "/run/home", "XDG_RUNTIME_DIR=/run/home",
                            "PATH=/run/bin:/usr/bin:/usr/sbin"};
}

void LabTest::TearDown() {
    if (!has_own_run) {
        return;
    }
    for (const std::string& name : names_in("/run/waypost/labs")) {
        EXPECT_EQ(lab({"down", "--name", name}).status, 0);
    }
    expect_nothing_left();
}

Outcome LabTest::lab(const Command& arguments) const {
    return run(Command{program, "lab"} + arguments);
}

Json LabTest::lab_json(const Command& arguments) const {
    return must_json(Command{program, "lab"} + arguments);
}

Command LabTest::at(const std::string& node, const Command& command) const {
    return Command{program, "lab", "exec", node, "--"} + command;
}

Json LabTest::node_status(const std::string& id) const {
    const Json status = lab_json({"status"});
    for (const Json& node : status["nodes"]) {
        if (node["id"] == id) {
            return node;
        }
    }
    return {};
}

void LabTest::expect_all_pairs(const Command& more) const {
    const std::size_t nodes = lab_json(Command{"status"} + more)["nodes"].size();
    const Json reach = lab_json(Command{"pingall"} + more);
    EXPECT_EQ(reach["sent"], nodes * (nodes - 1));
    EXPECT_EQ(reach["delivered"], nodes * (nodes - 1));
}

void LabTest::expect_planned_paths(const Command& plan, int sample) const {
    std::istringstream routes(must(Command{program, "route"} + plan +
                                   Command{"--sample", std::to_string(sample), "--json"}));
    int traced = 0;
    for (std::string line; std::getline(routes, line); ++traced) {
        const Json route = Json::parse(line);
        EXPECT_EQ(lab_json({"trace", route["from"], route["to"]})["path"], route["path"])
            << joined(plan, " ");
    }
    EXPECT_EQ(traced, sample);
}

void LabTest::expect_nothing_left() const {
    EXPECT_THAT(names_in("/run/netns"), testing::Each(testing::Not(testing::StartsWith("wp-"))));
    EXPECT_THAT(names_in("/run/waypost/labs"), testing::IsEmpty());
    EXPECT_EQ(count_forwarders(), 0);
}

}  // namespace waypost::test
