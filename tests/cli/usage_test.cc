// Help, completion, the man page, and how output behaves on terminals and pipes.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "control/core/text.h"
#include "tests/support/program.h"

namespace waypost::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using Strings = std::vector<std::string>;

Strings lines_of(const std::string& text) {
    return split(text, '\n');
}

Strings offered(Strings words) {
    words.insert(words.begin(), "--complete");
    return lines_of(run_waypost(words).out);
}

TEST(Help, EveryCommandHasAnExampleAndAPlaceInTheManuals) {
    const std::string man_page = run_waypost({"--manual"}).out;
    const std::string page = file_contents(source_path("docs/commands.md"));
    std::vector<Strings> commands = {{}};
    for (std::size_t next = 0; next < commands.size(); ++next) {
        Strings words = commands[next];
        const std::string path = joined(words, " ");
        SCOPED_TRACE(path);
        words.emplace_back("--help");
        const Outcome help = run_waypost(words);
        EXPECT_EQ(help.status, 0);
        EXPECT_THAT(help.out, testing::ContainsRegex("\nExample:\n  [^\n]*waypost " + path));
        for (const std::string& line : lines_of(help.out)) {
            EXPECT_LE(line.size(), 100U) << line;
        }
        words.back() = "";
        const Strings below = offered(words);
        for (const std::string& name : below) {
            words.back() = name;
            commands.push_back(words);
        }
        if (below.empty()) {
            EXPECT_THAT(man_page, HasSubstr(".SS \\&waypost " + path + " "));
            EXPECT_THAT(page, HasSubstr("`" + path));
        }
    }
    EXPECT_GE(commands.size(), 15U);
}

TEST(Help, AMistypedCommandOrOptionGetsTheNearestName) {
    const Outcome command = run_waypost({"verfy", "ring:4"});
    EXPECT_EQ(command.status, 2);
    EXPECT_THAT(command.err, HasSubstr("did you mean 'verify'"));
    EXPECT_THAT(run_waypost({"protocol", "elct"}).err, HasSubstr("did you mean 'elect'"));
    EXPECT_THAT(run_waypost({"verify", "ring:4", "--schem", "dfs"}).err,
                HasSubstr("did you mean '--scheme'"));
    EXPECT_THAT(run_waypost({"label", "ring:4"}).err,
                HasSubstr("--output is required; write it like `waypost label"));
    EXPECT_EQ(run_waypost({"help", "label"}).out, run_waypost({"label", "--help"}).out);
}

TEST(Completion, OffersCommandsOptionsAndValuesAndOtherwiseLeavesFilesToTheShell) {
    EXPECT_THAT(offered({"co"}), ElementsAre("convert", "compare"));
    EXPECT_THAT(offered({"verify", "ring:4", "--sa"}), ElementsAre("--sample"));
    EXPECT_THAT(offered({"verify", "--scheme", "l"}), ElementsAre("linear", "landmark"));
    EXPECT_THAT(offered({"verify", "--json", ""}), testing::IsEmpty());
    EXPECT_EQ(run({"bash", "-c",
                   R"(. "$1"; COMP_WORDS=(waypost protocol e) COMP_CWORD=2
                      _waypost "$2"; echo "${COMPREPLY[@]}")",
                   "bash", source_path("share/waypost.bash"), build_path("waypost")})
                  .out,
              "elect\n");
}

TEST(Output, HasColorOnlyOnATerminalThatWantsIt) {
    const auto on_terminal = [](const std::string& setting) {
        return run({"env", "TERM=xterm", setting, "script", "-qec",
                    "'" + build_path("waypost") + "' schemes", "/dev/null"})
            .out;
    };
    EXPECT_THAT(on_terminal("NO_COLOR="), HasSubstr("\x1b[1m"));
    EXPECT_THAT(on_terminal("NO_COLOR=1"),
                testing::AllOf(HasSubstr("dfs"), Not(HasSubstr("\x1b"))));
    EXPECT_THAT(run_waypost({"schemes"}).out, Not(HasSubstr("\x1b")));
}

TEST(Output, EndsQuietlyWhenItsReaderDoes) {
    for (const std::string disposition : {"-", "''"}) {
        const Outcome outcome = run(
            {"bash", "-c", "trap " + disposition + R"( PIPE; "$0" route ring:100 --all | head -1)",
             build_path("waypost")});
        EXPECT_EQ(lines_of(outcome.out).size(), 1U);
        EXPECT_EQ(outcome.err, "");
    }
    EXPECT_THAT(run({"sh", "-c", R"("$0" --help > /dev/full)", build_path("waypost")}).err,
                HasSubstr("No space left"));
}

}  // namespace
}  // namespace waypost::test
