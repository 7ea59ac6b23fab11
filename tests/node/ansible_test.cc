// The playbook and the systemd unit, with namespaces for machines.
#include <fmt/core.h>

#include "tests/node/testbed.h"

namespace waypost::test {
namespace {

using Machines = Testbed;

TEST_F(Machines, AreAttachedCheckedAndDetachedByThePlaybook) {
    cable("m0", "m1");
    cable("m1", "m2");
    cable("m2", "m0");
    const std::string plan = scratch.path("ring.plan");
    must({program, "label", "ring:3", "-o", plan});
    const auto play = [&](const std::string& options_of_last) {
        Json hosts;
        const Json nodes = must_json({program, "show", plan})["nodes"];
        for (const Json& each : nodes) {
            const std::string machine = "m" + each["id"].get<std::string>();
            const std::string python = scratch.write(
                "python-" + machine,
                fmt::format(
                    "#!/bin/sh\nPATH={}:$PATH exec ip netns exec {} /usr/bin/python3 \"$@\"\n",
                    build_path(""), machine));
            std::filesystem::permissions(python, std::filesystem::perms::owner_all);
            hosts[machine] = {
                {"ansible_connection", "local"},
                {"ansible_become", false},
                {"ansible_python_interpreter", python},
                {"waypost_node", each["id"]},
                {"waypost_options", fmt::format("--port 1=to-m{} --port 2=to-m{} {}",
                                                each["ports"][0]["to"].get<std::string>(),
                                                each["ports"][1]["to"].get<std::string>(),
                                                machine == "m2" ? options_of_last : "")}};
        }
        const Json variables = {{"plan", plan},
                                {"epoch", 4},
                                {"waypost_folder", scratch.path("{{ inventory_hostname }}")}};
        return run({"env", "LC_ALL=C.UTF-8", "ANSIBLE_HOME=" + scratch.path("ansible"),
                    "ANSIBLE_REMOTE_TEMP=" + scratch.path("remote"), "ansible-playbook", "-i",
                    scratch.write("inventory.json", Json{{"all", {{"hosts", hosts}}}}.dump()), "-e",
                    variables.dump(), source_path("examples/ansible/testbed.yml")});
    };
    const Json before = interfaces("m2");
    const Outcome good = play("--dataplane dpdk");
    EXPECT_EQ(good.status, 0) << good.out << good.err;
    EXPECT_THAT(good.out, HasSubstr("ok: [m2] => (item=m0)"));
    EXPECT_EQ(interfaces("m2"), before);
    EXPECT_THAT(file_contents(scratch.path("m1/epoch")), testing::StartsWith("4 "));

    // In another epoch, that node reaches nobody.
    EXPECT_THAT(play("--epoch 9").out, HasSubstr("failed: [m0] (item=m2)"));
    EXPECT_EQ(interfaces("m2"), before);
}

// No systemd runs in a namespace, so a shell stands in for it.
TEST_F(Machines, RunTheCommandsOfTheUnit) {
    cable("a", "b");
    scratch.write("node.env",
                  "WAYPOST_NODE='New York'\nWAYPOST_OPTIONS='--port 1=to-b --port 2=none'\n");
    const auto execute = [&](const std::string& setting) {
        const std::string script =
            R"(PATH=$1:$PATH; . "$2/node.env"; )"
            R"(line=$(sed -n "s|/etc/waypost|$2|; s|/var/lib/waypost|$2|; s|\${[A-Z_]*}|\"&\"|; s/^$3=//p" "$4"); eval "$line")";
        return must(on("a", {"sh", "-c", script, "sh", build_path(""), scratch.path(""), setting,
                             source_path("share/waypost-node.service")}));
    };
    must({program, "label", abilene, "-o", scratch.path("node.plan")});
    EXPECT_THAT(execute("ExecStart"), HasSubstr("node 0 is attached"));
    must({program, "label", abilene, "--scheme", "prefix", "-o", scratch.path("node.plan")});
    EXPECT_THAT(execute("ExecReload"), HasSubstr("has switched"));
    EXPECT_THAT(execute("ExecStop"), HasSubstr("is detached"));
    EXPECT_THAT(execute("ExecStart"), HasSubstr("epoch 1"));
    // A plan that changed while the node was down counts as it did on the others.
    execute("ExecStop");
    must({program, "label", abilene, "--scheme", "dfs", "-o", scratch.path("node.plan")});
    EXPECT_THAT(execute("ExecStart"), HasSubstr("epoch 2"));
    EXPECT_THAT(file_contents(source_path("share/waypost-node.service")),
                HasSubstr("\nWants=network-online.target\nAfter=network-online.target\n"));
}

}  // namespace
}  // namespace waypost::test
