// Machines for `node` tests: namespaces, joined by veths that Waypost did not make.
#pragma once

#include <filesystem>
#include <set>

#include "tests/support/lab_test.h"

namespace waypost::test {

class Testbed : public RootTest {
protected:
    static Command on(const std::string& machine, const Command& command) {
        return Command{"ip", "netns", "exec", machine} + command;
    }

    Command node(const std::string& machine, const Command& arguments) const {
        return on(machine, Command{program, "node"} + arguments);
    }

    // The interface at `a` is named "to-<b>", and the other way round.
    void cable(const std::string& a, const std::string& b, const Command& options = {}) {
        for (const std::string& machine : {a, b}) {
            if (machines_.insert(machine).second) {
                must({"ip", "netns", "add", machine});
                must(on(machine,
                        {"sh", "-c", "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6"}));
            }
        }
        must(Command{"ip", "link", "add", "to-" + b, "netns", a} + options +
             Command{"type", "veth", "peer", "name", "to-" + a, "netns", b} + options);
    }

    static void address(const std::string& machine, const std::string& interface,
                        const std::string& network) {
        must({"ip", "-n", machine, "address", "add", network, "dev", interface});
        must({"ip", "-n", machine, "link", "set", interface, "up"});
    }

    static bool reaches(const std::string& machine, const std::string& target, int size = 56) {
        return run(on(machine, {"ping", "-c", "2", "-i", "0.05", "-w", "5", "-s",
                                std::to_string(size), target}))
                   .status == 0;
    }

    // All that `detach` must restore.
    static Json interfaces(const std::string& machine) {
        Json facts = Json::parse(must({"ip", "-n", machine, "-json", "address"}));
        for (Json& interface : facts) {
            interface.erase("qdisc");  // the kernel gives one at the first `up`
        }
        return {facts, must({"ip", "-n", machine, "route"}),
                must({"ip", "-n", machine, "-d", "link"}).find("xdp")};
    }

    void TearDown() override {
        for (const std::string& machine : machines_) {
            EXPECT_EQ(run(node(machine, {"detach"})).status, 0);
            must({"ip", "netns", "delete", machine});
        }
        EXPECT_TRUE(machines_.empty() || !std::filesystem::exists("/run/waypost/nodes") ||
                    std::filesystem::is_empty("/run/waypost/nodes"));
    }

private:
    std::set<std::string> machines_;
};

}  // namespace waypost::test
