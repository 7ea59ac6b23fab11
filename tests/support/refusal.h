// Expects a statement to be refused as bad input, with a message that holds some words.
#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <string>

#include "control/core/error.h"

namespace waypost::test {

inline std::string refusal_of(const std::function<void()>& attempt) {
    try {
        attempt();
    } catch (const InputError& error) {
        return error.what();
    }
    return "(it was not refused)";
}

}  // namespace waypost::test

#define EXPECT_REFUSAL(statement, words) \
    EXPECT_THAT(waypost::test::refusal_of([&] { statement; }), testing::HasSubstr(words))
