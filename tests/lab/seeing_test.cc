// What a user sees of a running lab, and the advice that comes with it.
#include <csignal>
#include <regex>

#include "control/core/text.h"
#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

class Seeing : public LabTest, public testing::WithParamInterface<const char*> {
protected:
    // Returns once it captures.
    pid_t start_capture(const std::string& words) const {
        const std::string log = scratch.path("said");
        std::filesystem::remove(log);
        const pid_t id =
            std::stoi(must({"sh", "-c", "$0 lab capture 1 " + words + " >/dev/null 2>$1 & echo $!",
                            program, log}));
        EXPECT_TRUE(
            eventually([&] { return file_contents(log).find("Ctrl-C") != std::string::npos; }));
        return id;
    }
};

TEST_P(Seeing, OneLinkIsCapturedAsPlainIp) {
    lab_json({"up", "star:4", "--dataplane", GetParam(), "--scheme", "prefix"});
    lab_json({"apply", "path:4", "--scheme", "landmark"});
    const std::string file = scratch.path("link.pcap");
    start_capture("--link 2 --plain -c 4 --seconds 20 -w " + file);
    must(at("0", {"ping", "-c", "1", "-W", "5", "198.18.0.2"}));
    lab_json({"trace", "0", "3"});
    must(at("0", {"ping", "-c", "1", "-W", "5", "-s", "1472", "198.18.0.4"}));
    must(at("0", {"ping", "-c", "1", "-W", "5", "-s", "0", "fd77:6179::3"}));
    ASSERT_TRUE(eventually([&] {
        return file_contents(scratch.path("said")).find("left out 1 ") != std::string::npos;
    }));
    EXPECT_EQ(must({"tshark", "-r", file, "-T", "fields", "-E", "separator=,", "-e", "frame.len",
                    "-e", "ip.dst", "-e", "ipv6.dst", "-e", "icmp.checksum.status"}),
              "1514,198.18.0.4,,1\n1514,198.18.0.1,,1\n62,,fd77:6179::3,\n62,,fd77:6179::1,\n");
    EXPECT_THAT(lab({"capture", "1", "--link", "3", "-w", file}).err, HasSubstr("no link joins"));
}

TEST_P(Seeing, AKilledCaptureCostsTheFastPathOnlyUntilApply) {
    lab_json({"up", "path:3", "--dataplane", GetParam()});
    const pid_t capture = start_capture("-w /dev/null");
    EXPECT_EQ(lab_json({"apply"})["mended"], Json::array()) << "one that lives stays";
    kill(capture, SIGKILL);
    const auto stepped = [&] {
        const Json port = lab_json({"stats"})["nodes"][1]["ports"][1];
        const double received = port["received"];
        return received == 0 ? 0 : std::lround(received * (1 - port["fast_path"].get<double>()));
    };
    EXPECT_TRUE(eventually([&] {
        lab_json({"apply"});
        const long before = stepped();
        must(at("0", {"ping", "-c", "3", "-i", "0.01", "-W", "5", "198.18.0.3"}));
        return stepped() == before;
    }));
    EXPECT_EQ(lab_json({"status"})["differences"], Json::array());
}

TEST_P(Seeing, TheWatchPutsTheBusiestLinkFirstWithItsBits) {
    const bool has_rates = GetParam() == std::string("memory");
    lab_json(Command{"up", "path:3", "--dataplane", GetParam()} +
             (has_rates ? Command{"--rate", "10Mbit"} : Command()));
    auto pings =
        std::async(std::launch::async, run,
                   at("1", {"ping", "-q", "-w", "60", "-i", "0.01", "-s", "1188", "node2"}), "");
    // From, to, Mbit/s, any utilization, and frames a second.
    const std::regex first_row(
        R"(drops\n *[12] +[12] +([0-9.]+) +(?:([0-9.]+)% +)?([1-9][0-9]+) )");
    EXPECT_TRUE(eventually([&] {
        const std::string said =
            run({"timeout", "2", program, "lab", "stats", "--watch", "--interval", "0.5"}).out;
        std::smatch row;
        // Each frame has 1,250 bytes, and so is 0.01 Mbit.
        return std::regex_search(said, row, first_row) &&
               std::abs(std::stod(row[1]) / std::stod(row[3]) - 0.01) < 0.0003 &&
               (!has_rates || std::abs(std::stod(row[2]) - 10 * std::stod(row[1])) < 0.1);
    }));
    lab_json({"down"});
}

TEST_P(Seeing, AdviceWorksWhenItIsPasted) {
    lab_json({"up", "path:2", "--dataplane", GetParam(), "--name", "mine"});
    const Command in_lab = {program, "lab", "exec", "--name", "mine", "0", "--"};
    must(in_lab + Command{"ip", "link", "set", "waypost0", "down"});
    const Command status = {program, "lab", "status", "--name", "mine"};
    EXPECT_THAT(run(Command{"env", "SUDO_USER=somebody"} + status).err,
                HasSubstr("`sudo waypost lab apply --name mine`"));
    const std::string said = run(Command{"env", "-u", "SUDO_USER"} + status).err;
    std::smatch advice;
    ASSERT_TRUE(std::regex_search(said, advice, std::regex("`waypost ([^`]*)`"))) << said;
    must(Command{program} + split(advice[1].str(), ' '));
    expect_all_pairs({"--name", "mine"});

    must({"chmod", "777", "/run/waypost"});
    EXPECT_THAT(run(status).err, HasSubstr("chmod 700 /run/waypost`"));
    must({"chmod", "700", "/run/waypost"});
}

INSTANTIATE_TEST_SUITE_P(Lab, Seeing, testing::Values("xdp", "dpdk", "memory"),
                         [](const auto& dataplane) { return dataplane.param; });

}  // namespace
}  // namespace waypost::test
