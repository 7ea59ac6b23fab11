// A lab that runs a user's own plan, while its links are cut.
#include "control/core/text.h"
#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

class OwnPlanInLab : public LabTest {
protected:
    bool stays_in_memory() const override { return true; }

    // On ring:6 the example routes on a tree from node 0, without the link from 3 to 4.
    void up(const Command& more = {}) {
        const std::string topology =
            must({program, "convert", "ring:6", "-o", "-", "--to", "json"});
        const std::string plan = scratch.write("mine.json", run({example}, topology).out);
        lab_json(Command{"up", plan, "--hosts", "none"} + more);
    }
    std::size_t hops(const std::string& from, const std::string& to) const {
        return lab_json({"trace", from, to})["path"].size() - 1;
    }

    const std::string example = source_path("examples/own_scheme.py");
};

TEST_F(OwnPlanInLab, StaysWhileNoRouteIsCutAndAStandInIsNamedEverywhere) {
    up();
    EXPECT_EQ(hops("3", "4"), 5U);
    const Json unused = lab_json({"link", "down", "3", "4"});
    EXPECT_EQ(unused["changed_tables"], 0);
    EXPECT_EQ(unused["running_scheme"], "mine");
    lab_json({"link", "up", "3", "4"});

    EXPECT_THAT(lab({"link", "down", "0", "1"}).err, HasSubstr("--relabel"));
    const Json status = lab_json({"status"});
    EXPECT_EQ(status["scheme"], "mine");
    EXPECT_EQ(status["running_scheme"], "shortest");
    const Command bench = {program, "bench", "0", "3", "--seconds", "0.02", "--steps", "0"};
    for (const std::string& said : {lab({"status"}).out, lab({"list"}).out, must(bench)}) {
        EXPECT_THAT(said, HasSubstr("shortest in place of mine"));
    }
    const Json measured = must_json(bench);
    EXPECT_EQ(measured["scheme"], "shortest");
    EXPECT_EQ(measured["stands_in_for"], "mine");
    EXPECT_EQ(lab_json({"link", "up", "0", "1"})["running_scheme"], "mine");
}

TEST_F(OwnPlanInLab, TheUsersProgramMakesTheTablesOfEachPart) {
    const std::string calls = scratch.path("calls");
    up({"--relabel",
        "sh -c 'echo \"$1\" >>" + calls + "; exec python3 \"$0\"' " + example + " $HOME;"});
    lab_json({"link", "down", "3", "4"});
    EXPECT_FALSE(std::filesystem::exists(calls));
    lab_json({"link", "up", "3", "4"});
    EXPECT_EQ(lab_json({"link", "down", "0", "1"})["running_scheme"], "mine");
    EXPECT_EQ(file_contents(calls), "$HOME;\n") << "no shell reads the command";
    expect_all_pairs();
    EXPECT_EQ(hops("0", "1"), 5U);
    EXPECT_EQ(lab_json({"link", "down", "2", "3"})["parts"].size(), 2U);
    EXPECT_EQ(hops("1", "2"), 1U);
    EXPECT_EQ(hops("0", "3"), 3U);
    EXPECT_EQ(lab_json({"link", "down", "1", "2"})["running_scheme"], "mine");
}

TEST_F(OwnPlanInLab, AProgramThatFailsLeavesTheLabAsItWas) {
    up();
    const std::string loops =
        R"(sh -c 'python3 "$0" | sed -E "s/(from.: [0-9]+, .port.: )2/\11/g"' )";
    for (const auto& [command, complaint] : std::map<std::string, std::string>{
             {"sh -c 'echo sorry >&2; exit 3'", "failed with status 3 (sorry)"},
             {"sh -c 'sleep 100 & wait'", "did not end within 2 s"},
             {"echo nonsense", "is not a plan"},
             {"cat " + scratch.path("mine.json"), "has a link from 0 to 1"},
             {loops + example, "is not valid"}}) {
        lab_json({"apply", "--relabel", command, "--relabel-timeout", "2s"});
        const Outcome refused = lab({"link", "down", "0", "1"});
        EXPECT_EQ(refused.status, 1);
        EXPECT_THAT(refused.err, HasSubstr(complaint));
        EXPECT_EQ(hops("0", "1"), 1U);
    }
    EXPECT_THAT(lab({"apply", "--relabel", "no-such-program"}).err, HasSubstr("cannot run"));
    EXPECT_THAT(lab({"apply", "--relabel", "sh -c 'open"}).err, HasSubstr("closing"));
    lab_json({"apply", "ring:6", "--scheme", "tree"});
    EXPECT_EQ(lab_json({"link", "down", "0", "1"})["running_scheme"], "tree");
}

}  // namespace
}  // namespace waypost::test
