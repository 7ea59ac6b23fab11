// One lab across three machines, which are namespaces with an sshd each.
#include <csignal>

#include "control/core/text.h"
#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

class AcrossMachines : public LabTest {
protected:
    void SetUp() override {
        LabTest::SetUp();
        if (has_own_run) {
            setenv("ANSIBLE_HOME", scratch.path("ansible").c_str(), 1);
            must(machines("start", {"0", "1", "2"}));
        }
    }
    void TearDown() override {
        if (has_own_run) {
            must(machines("stop", {"0", "1", "2"}));
            std::filesystem::remove_all("/run/waypost/labs/default");
        }
        LabTest::TearDown();
    }

    Command machines(const std::string& verb, const Command& more) const {
        return Command{"env", "WAYPOST_BUILD=" + build_path(""),
                       source_path("tests/support/machines"), verb, scratch.path("")} +
               more;
    }
    Command on(const std::string& number, const Command& command) const {
        return machines("run", Command{number} + command);
    }
    void set_variables(const std::string& machine, const Json& variables) const {
        std::filesystem::create_directory(scratch.path("host_vars"));
        scratch.write("host_vars/" + machine + ".json", variables.dump());
    }
    Command up(const Command& more) const {
        return Command{"up", "--machines", scratch.path("machines.ini")} + more;
    }
    void expect_clear(const Command& numbers) const {
        for (const std::string& number : numbers) {
            EXPECT_EQ(must(on(number, {"sh", "-c",
                                       "ls /run/waypost/labs /run/netns 2>/dev/null | grep -e -; "
                                       "ps -eo comm | grep waypost-dpdk; true"})),
                      "")
                << number;
        }
    }
    static std::map<std::string, std::string> places(const Json& status) {
        std::map<std::string, std::string> found;
        for (const Json& node : status["nodes"]) {
            found[node["id"]] = node["machine"];
        }
        return found;
    }
};

TEST_F(AcrossMachines, ItIsStillOneLab) {
    set_variables("m0", {{"waypost_nodes", {"Seattle"}}, {"waypost_port", 4000}});
    set_variables("m2", {{"waypost_nodes", "New York,Sunnyvale"}});
    // The bridge drops what is longer, and tells nobody.
    must({"ip", "link", "set", "m2", "mtu", "1300"});
    must(on("2", {"ip", "route", "replace", "10.77.0.1", "dev", "eth0", "mtu", "1300"}));
    const Json status = lab_json(up({abilene, "--workers", "2"}));
    const auto before = places(status);
    EXPECT_EQ((Command{before.at("3"), before.at("0"), before.at("4")}),
              (Command{"m0", "m2", "m2"}));
    EXPECT_THAT(status["machines"][0]["tunnels"].back()["mtu"].get<int>(),
                testing::AllOf(testing::Ge(1300), testing::Le(1304)));
    expect_all_pairs();
    expect_planned_paths({abilene}, 3);
    must(at("Seattle", {"ping", "-4", "-c", "1", "-W", "5", "-M", "do", "-s", "1472", "new-york"}));
    EXPECT_EQ(run(at("Denver", {"sh", "-c", "echo \"$0\"; exit 7", "a b;$x"})).out, "a b;$x\n");
    const Outcome everywhere = lab({"exec", "--json", "--all", "--", "sh", "-c",
                                    "hostname; [ $(hostname) != denver ] || exit 7"});
    const Json denver = Json::parse(everywhere.out)["nodes"][6];
    EXPECT_EQ((Json{denver["stdout"], denver["status"]}), (Json{"denver\n", 7}));

    const Json trial = must_json({program, "bench", "--all-pairs", "--size", "64", "--seconds",
                                  "0.05", "--steps", "0"})["trials"][0];
    EXPECT_GT(trial["received"], 0);
    const Json counted = lab_json({"stats"});
    std::int64_t unaccounted = 0;
    for (const Json& node : counted["nodes"]) {
        unaccounted += node["ports"][0]["received"].get<std::int64_t>() -
                       node["ports"][0]["sent"].get<std::int64_t>();
    }
    for (const Json& dropped : counted["drops"]) {
        unaccounted -= dropped.get<std::int64_t>();
    }
    EXPECT_EQ(unaccounted, 0) << counted["drops"];

    lab_json({"link", "set", "Seattle", "Sunnyvale", "--delay", "20ms"});
    auto capture = std::async(std::launch::async, run,
                              Command{program, "lab", "capture", "Sunnyvale", "-c", "2", "--json",
                                      "--seconds", "60", "-w", scratch.path("frames")},
                              "");
    auto pings =
        std::async(std::launch::async, run,
                   at("Seattle", {"ping", "-q", "-c", "400", "-i", "0.02", "sunnyvale"}), "");
    EXPECT_EQ(Json::parse(capture.get().out)["frames"], 2);
    lab_json({"apply", abilene, "--scheme", "prefix-shortest"});
    const std::string said = pings.get().out;
    EXPECT_THAT(said, HasSubstr(" 0% packet loss"));
    EXPECT_GE(std::stod(said.substr(said.rfind("= ") + 2)), 39.5);
    EXPECT_THAT(lab({"link", "set", "Seattle", "Sunnyvale", "--delay", "1us"}).err,
                HasSubstr("slower than the delay of 1 link"));
    lab_json({"link", "down", "Seattle", "Sunnyvale"});
    EXPECT_EQ(lab_json({"trace", "Seattle", "Sunnyvale"})["path"].size(), 3U);

    for (const auto& [id, machine] :
         places((lab_json({"apply", "ring:13"}), lab_json({"status"})))) {
        EXPECT_TRUE(!before.contains(id) || before.at(id) == machine) << id;
    }
    must(at("12", {"ping", "-c", "1", "-W", "5", "node11"}));
    lab_json({"down"});
    expect_clear({"0", "1", "2"});
}

TEST_F(AcrossMachines, AMachineThatDiesIsNamedAndBroughtBack) {
    for (const auto& [machine, nodes] : {std::pair("m0", "0,1"), {"m1", "2,3"}, {"m2", "4,5"}}) {
        set_variables(machine, {{"waypost_nodes", nodes}});
    }
    lab_json(up({"path:6", "--hosts", "0,5"}));
    must(machines("stop", {"2"}));
    EXPECT_THAT(lab({"status"}).out,
                testing::ContainsRegex("machine m2 does not answer .*with it 2 nodes: 4, 5"));
    EXPECT_EQ(Json::parse(lab({"pingall", "--json"}).out)["delivered"], 4 * 3);
    must(machines("start", {"2"}));
    EXPECT_EQ(lab_json({"apply"})["restarted_forwarders"], 1);
    must(at("0", {"ping", "-c", "1", "-W", "5", "node5"}));

    // What the network loses is counted where it was sent.
    const Command unroute = {"blackhole", "10.77.0.12"};
    must(on("1", Command{"ip", "route", "add"} + unroute));
    run(at("0", {"ping", "-c", "3", "-i", "0.01", "-W", "0.2", "node5"}));
    must(on("1", Command{"ip", "route", "del"} + unroute));
    const std::string port = split(must(on("1", {"ss", "-Hnul"})), ':')[1];
    must({"bash", "-c", "echo stray >/dev/udp/10.77.0.11/" + port.substr(0, port.find(' '))});
    EXPECT_EQ(lab_json({"stats"})["drops"], (Json{{"tunnel", 3}, {"wrong_peer", 1}}));

    must(on("2", {"ip", "address", "flush", "eth0"}));
    const Outcome partly = lab({"down"});
    EXPECT_EQ(partly.status, 1);
    EXPECT_THAT(partly.err, HasSubstr("may still run on m2: "));
    expect_clear({"0", "1"});
    must(on("2", {"ip", "address", "add", "10.77.0.12/24", "dev", "eth0"}));
    lab_json({"down"});
    expect_clear({"2"});
}

TEST_F(AcrossMachines, AKilledCommandIsCompletedByTheSameCommand) {
    must(machines("stop", {"2"}));
    std::string inventory = file_contents(scratch.path("machines.ini"));
    scratch.write("machines.ini", inventory.erase(inventory.rfind("m2 ")));
    const auto kill_at = [&](const Command& words, const std::string& sign) {
        const std::string script =
            R"(sign=$0; "$@" & until eval "$sign" || ! kill -0 $!; do sleep 0.005; done; kill -9 $!)";
        EXPECT_EQ(run(Command{"sh", "-c", script, "cd /run/waypost/labs/default && " + sign,
                              program, "lab"} +
                      words)
                      .status,
                  0)
            << "it had ended before " << sign;
    };
    const Command first = up({"ring:6", "--hosts", "0,3"});
    kill_at(first, "test -e parts.json");
    kill_at(first, "test -e ssh0.said && test -e ssh1");
    lab_json(first);
    for (const char* phase : {"1", "2", "3"}) {
        const Command next = {"apply", std::string("ring:") + (phase[0] == '2' ? "6" : "7")};
        kill_at(next, std::string("grep -qs '\"phase\":") + phase + "' state.json");
        lab_json(next);
        expect_all_pairs();
    }
    kill_at({"down"}, "! test -e state.json");
    lab_json({"down"});
    expect_clear({"0", "1"});
}

TEST_F(AcrossMachines, WhatIsWrongIsNamedAndLeavesNothing) {
    const auto refusal = [&](const Command& more) { return lab(up(Command{"ring:6"} + more)).err; };
    EXPECT_THAT(refusal({"--outside", "0"}), HasSubstr("do not work across several"));
    EXPECT_THAT(lab({"up", "ring:6", "--machines", scratch.write("bad.yml", "all: [\n")}).err,
                HasSubstr("Ansible finds no machines"));
    set_variables("m1", {{"waypost_weight", "heavy"}});
    EXPECT_THAT(refusal({}), HasSubstr("the waypost_weight of m1 is 'heavy'"));
    set_variables("m1", {{"ansible_user", "nobody"}});
    set_variables("m2", {{"waypost_program", "/bin/true"}});
    EXPECT_THAT(refusal({}),
                testing::ContainsRegex("on m1: .*Permission denied.*; on m2: .*install waypost"));
    set_variables("m1", {{"waypost_address", "10.77.0.99"}});
    set_variables("m2", Json::object());
    EXPECT_THAT(refusal({}), testing::ContainsRegex("machine m1: .*waypost_address"));
    expect_clear({"0", "1", "2"});
    expect_nothing_left();
}

TEST_F(AcrossMachines, NamesStayDataAndADeviceMayCarryTheTunnel) {
    const std::string mark = scratch.path("ran");
    const std::string templated = "{{ lookup('pipe', 'touch " + mark + "') }}";
    const std::string quoted = "$(touch " + mark + ")'";
    const Json graph = {
        {"nodes", {{{"id", templated}}, {{"id", quoted}}, {{"id", "c"}}}},
        {"edges",
         {{{"source", templated}, {"target", quoted}}, {{"source", quoted}, {"target", "c"}}}}};
    must(on("1", {"sh", "-c",
                  "ip link add eth1 up type veth peer name wire netns /proc/1/ns/net; "
                  "ip link add join up type bridge; ip link set wire master join up; "
                  "ip link set eth0 master join; ip address flush eth0; "
                  "ip address add 10.77.0.11/24 dev join; ethtool -K wire tx off"}));
    must({"ip", "neighbor", "flush", "all"});
    set_variables("m0", {{"waypost_nodes", {templated}}});
    set_variables("m1", {{"waypost_nodes", {quoted}},
                         {"waypost_device", "net_af_packet0,iface=eth1"},
                         {"waypost_address", "10.77.0.21"}});
    scratch.write("graph.json", graph.dump());
    const std::string file =
        scratch.write("lab.yaml",
                      "waypost: 1\ntopology: graph.json\nlab: {machines: machines.ini}\n"
                      "links: [{link: [c, " +
                          Json(quoted).dump() + "], delay: 5ms}]\nduration: 1s\n");
    EXPECT_THAT(run({program, "run", file, "--out", scratch.path("out")}).err,
                HasSubstr("on one machine"));
    const Json status = lab_json({"up", file});
    EXPECT_EQ(places(status),
              (std::map<std::string, std::string>{{templated, "m0"}, {quoted, "m1"}, {"c", "m2"}}));
    EXPECT_EQ(status["links"][1]["delay_ms"], 5);
    must(at(templated, {"ping", "-c", "1", "-W", "5", "-s", "1472", "198.18.0.3"}));
    must(at(quoted, {"true"}));
    std::filesystem::remove(scratch.path("machines.ini"));
    lab_json({"down"});
    expect_clear({"0", "1", "2"});
    EXPECT_FALSE(std::filesystem::exists(mark));
}

}  // namespace
}  // namespace waypost::test
