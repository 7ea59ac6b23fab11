// Types the commands of the manual's pages that need no root, and holds their output to the page.
#include <gtest/gtest.h>

#include <algorithm>
#include <span>

#include "control/core/text.h"
#include "tests/support/program.h"

namespace waypost::test {
namespace {

// The page shows all of the output, except that a line "..." stands for any number of lines.
bool shows(std::span<const std::string> shown, std::span<const std::string> printed) {
    if (shown.empty() || (printed.empty() && shown[0] != "...")) {
        return shown.empty() && printed.empty();
    }
    if (shown[0] != "...") {
        return shown[0] == printed[0] && shows(shown.subspan(1), printed.subspan(1));
    }
    return shows(shown.subspan(1), printed) ||
           (!printed.empty() && shows(shown, printed.subspan(1)));
}

class ManualPage : public testing::TestWithParam<std::string> {};

TEST_P(ManualPage, RunsAsPrinted) {
    const Scratch scratch;
    std::filesystem::create_directory_symlink(source_path("examples"), scratch.path("examples"));
    const std::vector<std::string> lines =
        split(file_contents(source_path("docs/" + GetParam() + ".md")), '\n');
    const auto is_command = [](const std::string& line) { return line.starts_with("$ "); };
    ASSERT_TRUE(std::ranges::any_of(lines, is_command));
    for (auto line = lines.begin(); line != lines.end(); ++line) {
        if (!is_command(*line)) {
            continue;
        }
        const auto end = std::find_if(line + 1, lines.end(), [&](const std::string& next) {
            return is_command(next) || next == "```";
        });
        const Outcome outcome = run({"bash", "-c", R"(cd "$0"; PATH=$1:$PATH; )" + line->substr(2),
                                     scratch.path(""), build_path("")});
        EXPECT_EQ(outcome.status, 0) << *line << '\n' << outcome.err;
        EXPECT_TRUE(shows({line + 1, end}, split(outcome.out, '\n'))) << *line << '\n'
                                                                      << outcome.out;
    }
}

INSTANTIATE_TEST_SUITE_P(Manual, ManualPage,
                         testing::Values("concepts", "schemes", "plans", "compare", "edits",
                                         "failover", "formats", "protocols", "papers"),
                         [](const auto& page) { return page.param; });

#if WAYPOST_WITH_XDP
INSTANTIATE_TEST_SUITE_P(WithDataPlanes, ManualPage, testing::Values("experiments"),
                         [](const auto& page) { return page.param; });
#endif

}  // namespace
}  // namespace waypost::test
