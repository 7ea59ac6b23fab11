// Types the commands of the README and the tutorials, and holds their output to what the pages
// show.
#include <regex>

#include "tests/support/lab_test.h"

namespace waypost::test {
namespace {

struct Step {
    std::string command;
    std::vector<std::string> shown;
};

std::vector<Step> steps_of(const std::string& page) {
    std::vector<Step> steps;
    std::istringstream lines(page);
    bool in_console = false;
    for (std::string line; std::getline(lines, line);) {
        if (line.starts_with("```")) {
            in_console = line == "```console";
        } else if (in_console && line.starts_with("$ ")) {
            steps.push_back({line.substr(2)});
        } else if (in_console && line != "...") {
            steps.back().shown.push_back(line);
        }
    }
    return steps;
}

// Lines that hold a time or a rate are compared without those, and all without the SIMD path.
std::string steady(std::string line) {
    line = std::regex_replace(line, std::regex("SIMD path [a-z0-9]+|[0-9.]+ ?ms\\b"), "#");
    if (!std::regex_search(line, std::regex("bits/sec|no loss"))) {
        return line;
    }
    return std::regex_replace(line, std::regex(" *[0-9.]+ *[KMG]?| +generator-limited"), "#");
}

class Page : public LabTest, public testing::WithParamInterface<const char*> {};

INSTANTIATE_TEST_SUITE_P(Manual, Page,
                         testing::Values("README.md", "docs/tutorial.md", "docs/backbone.md"));

TEST_P(Page, RunsAsPrinted) {
    std::filesystem::create_directory_symlink(source_path("examples"), scratch.path("examples"));
    const std::vector<Step> steps = steps_of(file_contents(source_path(GetParam())));
    ASSERT_GE(steps.size(), 5U);
    for (const Step& step : steps) {
        SCOPED_TRACE(step.command);
        const Outcome outcome =
            run({"bash", "-c", R"(cd "$0"; PATH=$1:$PATH; sudo() { "$@"; }; )" + step.command,
                 scratch.path(""), build_path("")});
        ASSERT_EQ(outcome.status, 0) << outcome.out << outcome.err;
        std::istringstream printed(outcome.out);
        std::size_t matched = 0;
        for (std::string line; matched < step.shown.size() && std::getline(printed, line);) {
            matched += steady(line) == steady(step.shown[matched]) ? 1 : 0;
        }
        EXPECT_EQ(matched, step.shown.size()) << outcome.out;
    }
    expect_nothing_left();
}

}  // namespace
}  // namespace waypost::test
