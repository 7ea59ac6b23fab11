// Fixtures for tests of real packets. Each test gets network and mount namespaces of its own, with
// an empty /run, so it can touch neither the machine's interfaces nor anybody's lab. Without
// root, the tests of labs in memory run as root of a user namespace, and the others are skipped.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <future>
#include <nlohmann/json.hpp>

#include "tests/support/program.h"

namespace waypost::test {

using Json = nlohmann::json;
using Command = std::vector<std::string>;
using testing::HasSubstr;

Command operator+(Command first, const Command& second);

// The output of a command that must succeed.
std::string must(const Command& command);
Json must_json(const Command& command);
// Waits up to ten seconds for the condition.
bool eventually(const std::function<bool()>& condition);

class RootTest : public testing::Test {
protected:
    ~RootTest() override;
    void SetUp() override;
    // Unless a fixture says otherwise, this holds for a test whose parameter is "memory".
    virtual bool stays_in_memory() const;
    static bool is_real_root();
    // The start of a command that runs as an ordinary user, in /run/home, and finds `waypost`.
    Command ordinary_user();

    const std::string program = build_path("waypost");
    const std::string abilene = source_path("examples/abilene.graphml");
    Scratch scratch;
    bool has_own_run = false;  // then whatever lies in /run is this test's

private:
    pid_t holder_ = 0;  // of that user's namespace
};

class LabTest : public RootTest {
protected:
    void TearDown() override;

    Outcome lab(const Command& arguments) const;
    Json lab_json(const Command& arguments) const;
    Command at(const std::string& node, const Command& command) const;
    Json node_status(const std::string& id) const;

    void expect_all_pairs(const Command& more = {}) const;
    // Real frames against `route`, for so many pairs.
    void expect_planned_paths(const Command& plan, int sample) const;
    // No namespace, state or forwarder is left.
    void expect_nothing_left() const;
};

}  // namespace waypost::test
