// info, label, show, edit, protocol and compare, as a user runs them.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "control/schemes/registry.h"
#include "tests/support/browser.h"

namespace waypost {
namespace {

using nlohmann::json;
using test::run_waypost;
using testing::HasSubstr;
using testing::Not;

const std::string abilene = test::source_path("examples/abilene.graphml");

json result_of(std::vector<std::string> arguments, const std::string& input = "") {
    arguments.emplace_back("--json");
    const test::Outcome outcome = run_waypost(arguments, input);
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return json::parse(outcome.out);
}

std::string refusal_of(const std::vector<std::string>& arguments) {
    const test::Outcome outcome = run_waypost(arguments);
    EXPECT_EQ(outcome.status, 2);
    EXPECT_EQ(outcome.out, "");
    return outcome.err;
}

TEST(InfoCommand, DescribesTheWholeFileWhileSchemesTakeItsLargestPart) {
    const std::string links = "1 2\n2 3\n2 4\n8 9\n";
    const json facts = result_of({"info", "-"}, links);
    EXPECT_EQ(facts["nodes"], 6);
    EXPECT_EQ(facts["links"], 4);
    EXPECT_EQ(facts["components"], 2);
    EXPECT_EQ(facts["max_degree"], 3);
    EXPECT_EQ(result_of({"show", "-"}, links)["nodes"].size(), 4U);
    EXPECT_THAT(refusal_of({"info", "missing.gml"}), HasSubstr("No such file"));
}

TEST(LabelCommand, BothSavedFormsShowAsTheTopologyDoes) {
    const test::Scratch scratch;
    const json direct = result_of({"show", abilene, "--scheme", "dfs", "--cost", "km"});
    for (const char* name : {"a.plan", "a.json"}) {
        result_of({"label", abilene, "--scheme", "dfs", "--cost", "km", "-o", scratch.path(name)});
        EXPECT_EQ(result_of({"show", scratch.path(name)}), direct);
    }
    EXPECT_THAT(refusal_of({"show", scratch.path("a.plan"), "--root", "1"}),
                HasSubstr("a plan already"));
    EXPECT_THAT(run_waypost({"show", scratch.path("a.plan"), "Denver"}).out,
                HasSubstr("to Seattle"));
}

TEST(LabelCommand, NeverDestroysItsInputOrAnOldPlan) {
    const test::Scratch scratch;
    const std::string links = scratch.write("links.txt", "a b\n");
    EXPECT_THAT(refusal_of({"label", links, "-o", links}), HasSubstr("would replace"));
    const test::Outcome cut_short =
        test::run({"prlimit", "--fsize=1000", test::build_path("waypost"), "label", "ring:200",
                   "--scheme", "dfs", "-o", links});
    EXPECT_EQ(cut_short.status, 1);
    EXPECT_THAT(cut_short.err, HasSubstr("File too large"));
    EXPECT_EQ(test::file_contents(links), "a b\n");
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator(scratch.path("")), {}), 1);
}

TEST(LabelCommand, WarnsBeforeAQuadraticSchemeOnALargeTopology) {
    const test::Scratch scratch;
    EXPECT_THAT(run_waypost({"label", "path:10001", "-o", scratch.path("p")}).err,
                HasSubstr("--scheme landmark"));
}

TEST(VerifyCommand, RefusesAMisspelledCostInAPlan) {
    const test::Scratch scratch;
    json plan = result_of({"show", "path:2"});
    plan["nodes"][0]["ports"][0] = {{"port", 1}, {"to", "1"}, {"cable", "blue"}};
    EXPECT_EQ(result_of({"verify", scratch.write("p", plan.dump())})["valid"], true);
    plan["nodes"][0]["ports"][0]["cots"] = 4;
    EXPECT_THAT(refusal_of({"verify", scratch.write("p", plan.dump())}),
                HasSubstr("ports[0].cots"));
}

TEST(ShowCommand, ControlCharactersNeverReachTheTerminalAndColumnsLineUp) {
    const std::string links = "a,\x1b[2Jb\n東京,a\n";
    for (const std::vector<std::string>& command :
         std::vector<std::vector<std::string>>{{"show", "-"},
                                               {"show", "-", "a"},
                                               {"show", "-", "--json"},
                                               {"show", "-", "\x1b[2Jc"},
                                               {"protocol", "tree", "-"},
                                               {"compare", "-", "--csv"}}) {
        const test::Outcome outcome = run_waypost(command, links);
        EXPECT_THAT(outcome.out + outcome.err, HasSubstr("[2Jb"));
        EXPECT_THAT(outcome.out + outcome.err, Not(HasSubstr("\x1b")));
    }
    EXPECT_THAT(
        run_waypost({"protocol", "tree", "-", "--scheme", "tree"}, "東京,a\na,bbbbb\nbbbbb,c\n")
            .out,
        HasSubstr("\n東京   a\n"));
}

TEST(EditCommand, AnInsertionCostsTwoTablesAtAnySize) {
    const test::Scratch scratch;
    for (const char* topology : {"ring:5", "powerlaw:3000"}) {
        const json cost = result_of({"edit", topology, "--scheme", "prefix", "add-node", "new", "3",
                                     "-o", scratch.path("p")});
        EXPECT_EQ(cost["changed_tables"], 2);
        EXPECT_EQ(cost["changed_addresses"], 0);
        EXPECT_EQ(result_of({"route", scratch.path("p"), "3", "new"})["path"], json({"3", "new"}));
    }
}

TEST(EditCommand, AScriptIsMadeWholeOrNotAtAll) {
    const test::Scratch scratch;
    const std::string plan = scratch.path("p");
    result_of({"label", abilene, "--scheme", "prefix-path", "-o", plan});
    const std::string before = test::file_contents(plan);
    const std::string steps =
        "# growth\r\nadd-node Boston \"New York\" cost=2\r\n"
        "add-link Boston Chicago 3\r\nset-cost Boston 0 4\r\n";
    const std::string bad = scratch.write("bad", steps + "remove-link Boston Denver\n");
    EXPECT_THAT(refusal_of({"edit", plan, "--script", bad, "-o", plan}),
                HasSubstr("line 5: Boston and Denver"));
    EXPECT_EQ(test::file_contents(plan), before);

    const json report =
        result_of({"edit", plan, "--script", scratch.write("good", steps), "-o", plan});
    EXPECT_EQ(report["steps"].size(), 3U);
    EXPECT_EQ(report["steps"][2]["changed_tables"], 0);
    EXPECT_EQ(report["changed_tables"], 3);
    EXPECT_EQ(result_of({"show", plan, "Boston"})["nodes"][0]["ports"][0]["cost"], 4);
}

TEST(EditCommand, SaysWhatIsWrongAndHowToGoOn) {
    EXPECT_THAT(refusal_of({"edit", "ring:5", "add-link", "0", "2"}), HasSubstr("--relabel"));
    EXPECT_EQ(result_of({"edit", "ring:5", "add-link", "0", "2", "--relabel"})["scheme"],
              "shortest");
    EXPECT_THAT(refusal_of({"edit", "ring:5", "add-lnk", "0", "2"}), HasSubstr("mean 'add-link'"));
    EXPECT_THAT(refusal_of({"edit", "ring:5", "set-cost", "0", "1"}), HasSubstr("NODE NODE COST"));
    EXPECT_THAT(refusal_of({"edit", "ring:5", "set-cost", "0", "1", "-3"}),
                HasSubstr("finite number"));
    EXPECT_EQ(result_of({"edit", "ring:5", "shift", "-1"})["changed_addresses"], 5);
    EXPECT_EQ(result_of({"edit", "ring:5", "--scheme", "dfs", "join", "star:4", "2", "0"})["nodes"],
              9);
}

TEST(EditCommand, SparesEveryInputThatIsNoPlan) {
    const test::Scratch scratch;
    const std::string links = scratch.write("links", "a b\n");
    const std::string script = scratch.write("script", "shift 1\n");
    EXPECT_THAT(
        refusal_of({"edit", "ring:4", "--scheme", "dfs", "join", links, "0", "a", "-o", links}),
        HasSubstr("would replace"));
    EXPECT_THAT(refusal_of({"edit", "ring:4", "--script", script, "-o", script}),
                HasSubstr("would replace"));
    EXPECT_EQ(test::file_contents(links) + test::file_contents(script), "a b\nshift 1\n");
}

TEST(EditCommand, KeepsARootWhoseNameIsNoLongerUnique) {
    EXPECT_EQ(result_of({"edit", abilene, "--scheme", "dfs", "--root", "Denver", "join", abilene,
                         "0", "0", "--relabel"})["nodes"],
              22);
}

TEST(Options, ThatWouldBeMisreadOrIgnoredAreRefused) {
    EXPECT_THAT(refusal_of({"verify", "ring:4", "--sample", "-5"}), HasSubstr("negative"));
    EXPECT_THAT(refusal_of({"verify", "ring:4", "--seed=-1"}), HasSubstr("negative"));
    EXPECT_THAT(refusal_of({"protocol", "label", "ring:4", "--scheme", "tre"}),
                HasSubstr("no scheme"));
    EXPECT_THAT(refusal_of({"compare", "ring:4", "--html", "-"}), HasSubstr("name of a file"));
}

TEST(ProtocolCommand, PrintsItsCountBesideTheBound) {
    const json census = result_of({"protocol", "count", "ring:8"});
    EXPECT_EQ(census["count"], 8);
    EXPECT_EQ(census["messages"], 30);
    EXPECT_EQ(census["bound"], 31);
    EXPECT_EQ(result_of({"protocol", "tree", abilene})["tree"].size(), 10U);
    EXPECT_THAT(refusal_of({"protocol", "elect", abilene, "--scheme", "prefix"}),
                HasSubstr("interval"));

    const test::Scratch scratch;
    result_of({"protocol", "label", abilene, "--initiator", "Denver", "-o", scratch.path("p")});
    EXPECT_EQ(result_of({"show", scratch.path("p"), "Denver"})["nodes"][0]["address"], 0);
    EXPECT_EQ(result_of({"verify", scratch.path("p")})["index"], 2);
}

TEST(CompareCommand, AgreesWithVerifyOnEveryScheme) {
    const json report = result_of({"compare", abilene, "--cost", "km"});
    EXPECT_EQ(report["schemes"].size() + report["left_out"].size(), all_schemes().size());
    for (const json& scheme : report["schemes"]) {
        const json verdict =
            result_of({"verify", abilene, "--cost", "km", "--scheme", scheme["name"]});
        EXPECT_NEAR(scheme["stretch"]["mean"], verdict["stretch"]["mean"], 1e-9);
        EXPECT_NEAR(scheme["entries"]["mean"], verdict["entries"]["mean"], 1e-9);
        EXPECT_NEAR(scheme["stretch"]["shortest_share"], verdict["shortest_share"], 1e-9);
        EXPECT_GT(scheme["bytes"]["mean"], scheme["entries"]["mean"]);
    }
}

TEST(CompareCommand, CountsLoadAndSaysWhenItSamples) {
    const json path = result_of({"compare", "path:6", "--schemes", "tree"});
    EXPECT_EQ(path["schemes"][0]["busiest_link"],
              json({{"routes", 18}, {"from", "2"}, {"to", "3"}}));
    EXPECT_EQ(path["full_table"]["busiest_link"]["routes"], 18);
    EXPECT_THAT(run_waypost({"compare", "star:600", "--schemes", "tree"}).out,
                HasSubstr("a sample of"));
    EXPECT_THAT(run_waypost({"compare", "-", "--csv"}, "=1+1,\"@\"\"x\"\n").out,
                HasSubstr(",\"'=1+1\",\"'@\"\"x\","));
}

TEST(CompareCommand, CountsTheBytesOfAFullTableAsThoseOfAnyOther) {
    // Here the hub needs an entry for every destination under any scheme, and a leaf needs one.
    const json report = result_of({"compare", "star:20", "--schemes", "tree"});
    const json& full = report["full_table"]["bytes"];
    const json& tree = report["schemes"][0]["bytes"];
    EXPECT_NEAR(full["max"], tree["max"], 8);
    EXPECT_GT(full["mean"], 3 * tree["mean"].get<double>());
}

TEST(CompareCommand, TracesTheBudgetUntilAllRoutesAreShortest) {
    const json report = result_of({"compare", "powerlaw:40", "--schemes", "budget,tree"});
    ASSERT_EQ(report["curves"].size(), 1U);
    const json& points = report["curves"][0]["points"];
    ASSERT_GT(points.size(), 3U);
    double before = report["schemes"][0]["stretch"]["mean"];
    for (const json& point : points) {
        EXPECT_LE(point["entries"]["max"], point["value"]);
        EXPECT_GT(before, 1);
        EXPECT_LE(point["stretch"]["mean"], before);
        before = point["stretch"]["mean"];
    }
    EXPECT_EQ(before, 1);
}

TEST(CompareCommand, LeavesSlowSchemesOutOfALargeTopologyAndSaysSo) {
    const json report = result_of({"compare", "tree:10001", "--sample", "20"});
    EXPECT_THAT(report["left_out"]["shortest"].get<std::string>(), HasSubstr("--schemes"));
}

TEST(CompareCommand, SaysWhenNoDataPlaneTakesAPlan) {
    const json scheme =
        result_of({"compare", "path:2100", "--schemes", "prefix", "--sample", "10"})["schemes"][0];
    EXPECT_TRUE(scheme["bytes"].is_null());
    EXPECT_THAT(scheme["limit"].get<std::string>(), HasSubstr("at most 991"));
}

TEST(CompareCommand, ThePageWorksInABrowserAndNamesStayText) {
    const test::Scratch scratch;
    const std::string name = "</script><b id=injected>";
    const std::string page = scratch.path("page.html");
    ASSERT_EQ(run_waypost({"compare", "-", "--schemes", "tree,prefix", "--html", page},
                          "a,b\nb,c\nc," + name + "\nc,a\n")
                  .status,
              0);
    scratch.write("page.html", test::file_contents(page) + R"(<script>
        const dots = document.querySelectorAll("#map circle");
        dots[3].dispatchEvent(new MouseEvent("click"));
        dots[1].dispatchEvent(new MouseEvent("click", {shiftKey: true}));</script>)");
    const test::Outcome browser = test::open_in_browser(page, scratch);
    if (browser.status == 127) {
        SKIP_OR_FAIL("chromium is not installed");
    }
    const std::string escaped = "&lt;/script&gt;&lt;b id=injected&gt;";
    EXPECT_THAT(browser.out, HasSubstr("Table of " + escaped));
    EXPECT_THAT(browser.out, HasSubstr(">" + escaped + " → c → b<"));
    EXPECT_THAT(browser.out, HasSubstr("<td>full table</td>"));
    EXPECT_THAT(browser.out, Not(HasSubstr("<b id")));
    EXPECT_THAT(browser.err, Not(HasSubstr("CONSOLE")));
}

}  // namespace
}  // namespace waypost
