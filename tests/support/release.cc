#include "tests/support/release.h"

#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "control/core/text.h"
#include "tests/support/program.h"

namespace waypost::test {

std::string kept(const std::string& name) {
    return source_path("tests/fixtures/release-1.0/" + name);
}

std::vector<std::string> kept_lines(const std::string& name) {
    return split(file_contents(kept(name)), '\n');
}

void expect_kept_fields(const std::string& name, std::size_t commands) {
    const Scratch scratch;
    const std::vector<std::string> lines = kept_lines(name);
    ASSERT_EQ(lines.size(), commands);
    for (const std::string& line : lines) {
        const std::vector<std::string> parts = split(line, '\t');
        SCOPED_TRACE(parts[0]);
        std::vector<std::string> words = split(parts[0] + " --json", ' ');
        for (std::string& word : words) {
            word = word == "OUT" ? scratch.path(word) : word;
            word = word.ends_with(".plan") || word.ends_with(".csv") ? kept(word) : word;
        }
        const Outcome outcome = run_waypost(words);
        ASSERT_EQ(outcome.status, 0) << outcome.err;
        const auto printed = nlohmann::json::parse(outcome.out).flatten();
        for (const std::string& field : split(parts[1], ' ')) {
            const std::vector<std::string> typed = split(field, ':');
            EXPECT_TRUE(printed.contains(typed[0]) && printed[typed[0]].type_name() == typed[1])
                << field;
        }
    }
}

}  // namespace waypost::test
