// `bench --demands` and `bench --html`, in a lab in memory.
#include "tests/support/browser.h"
#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

class BenchDemands : public LabTest {
protected:
    bool stays_in_memory() const override { return true; }

    void up(const std::string& topology) {
        lab_json({"up", scratch.write("topology", topology), "--dataplane", "memory", "--hosts",
                  "none"});
    }
    Command bench(const std::string& demands, const Command& more) const {
        return Command{program, "bench", "--demands", scratch.write("demands", demands)} + more;
    }
    // The shares of frames are exact, however slow the machine is. Their rates are not.
    static void expect_link(const Json& links, std::size_t rank, const std::string& ends,
                            double load) {
        const Json& link = links.at(rank);
        EXPECT_EQ(link["from"].get<std::string>() + link["to"].get<std::string>(), ends);
        EXPECT_DOUBLE_EQ(link["predicted"], load);
        EXPECT_NEAR(link["measured"].get<double>() / links[0]["measured"].get<double>(),
                    load / links[0]["predicted"].get<double>(), 0.03);
    }
};

TEST_F(BenchDemands, EachLinkCarriesWhatIsPredicted) {
    up("a b\nb c\nc d\na d\n");
    const std::string demands = "a,b,8\nb,c,4\nb,a,2\n";
    const Json result = must_json(bench(demands, {"--scale", "2", "--size", "500"}));
    EXPECT_NEAR(result["trials"][0]["offered"], 28e6 / 8 / 500 * 0.5, 5);
    const Json& links = result["demands"]["links"];
    ASSERT_EQ(links.size(), 3U);
    expect_link(links, 0, "ab", 16);
    expect_link(links, 1, "bc", 8);
    expect_link(links, 2, "ba", 4);
    EXPECT_NEAR(links[0]["measured"], 16 * result["demands"]["sent_share"].get<double>(), 2);

    lab_json({"link", "down", "a", "b"});
    const Json rerouted = must_json(bench(demands, {"--size", "200"}))["demands"]["links"];
    EXPECT_EQ(rerouted.size(), 6U);
    EXPECT_THAT(must(bench(demands, {"--csv"})), HasSubstr("\n\"b\",\"c\",6.0,"));
}

TEST_F(BenchDemands, WhatCannotBePlayedIsRefusedWithTheCure) {
    up("x y\na b\nb c\n");
    const auto refusal = [&](const std::string& demands, const Command& more) {
        const Outcome outcome = run(bench(demands, more));
        EXPECT_EQ(outcome.status, 2);
        return outcome.err;
    };
    EXPECT_THAT(refusal("a,b,1e9\n", {}), HasSubstr("try --scale"));
    EXPECT_THAT(refusal("a,b,1e-9\n", {}), HasSubstr("too few to measure"));
    EXPECT_THAT(refusal("a,b,1\n", {"--scale", "0"}), HasSubstr("--scale"));
    EXPECT_THAT(refusal("a,b,1\n", {"--all-pairs"}), HasSubstr("leave out"));
    EXPECT_THAT(refusal("a,b,1\na,z,1\n", {}), HasSubstr("line 2"));
    const std::string by_place = "DEMANDS 1\nlabel src dest bw\nd 3 4 5000\n";
    expect_link(
        must_json(bench(by_place, {"--plan", scratch.path("topology")}))["demands"]["links"], 0,
        "bc", 5000);
}

TEST_F(BenchDemands, ThePageWorksInABrowserAndNamesStayText) {
    const std::string name = "</script><b id=injected>";
    up("a,b\nb," + name + "\n");
    const std::string page = scratch.path("page.html");
    const Command briefly = {"--html", page, "--size", "64", "--steps", "1", "--seconds", "0.05"};
    for (const Command& command : {bench("a," + name + ",5\n", briefly),
                                   Command{program, "bench", "--all-pairs"} + briefly}) {
        EXPECT_GE(must_json(command)["latency_by_load"].size(), 5U);
        const Outcome browser = open_in_browser(page, scratch);
        if (browser.status == 127) {
            SKIP_OR_FAIL("chromium is not installed");
        }
        EXPECT_THAT(browser.out, HasSubstr("<td>b → &lt;/script&gt;&lt;b id=injected&gt;</td>"));
        EXPECT_THAT(browser.out, HasSubstr("<title>highest: "));
        EXPECT_THAT(browser.out, HasSubstr("<title>99th percentile: "));
        EXPECT_THAT(browser.out, testing::Not(HasSubstr("<b id")));
        EXPECT_THAT(browser.err, testing::Not(HasSubstr("CONSOLE")));
    }
}

}  // namespace
}  // namespace waypost::test
