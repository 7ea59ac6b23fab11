// The form of the files in state folders.
#pragma once

#include <nlohmann/json.hpp>

#include "control/core/error.h"

namespace waypost {

inline constexpr int state_version = 1;

inline std::string versioned_text(nlohmann::json state) {
    state["version"] = state_version;
    return state.dump();
}

template <typename State>
State parse_versioned(const std::string& text, const char* owner, const char* cure) {
    try {
        const nlohmann::json value = nlohmann::json::parse(text);
        if (value.at("version") == state_version) {
            return value.get<State>();
        }
    } catch (const nlohmann::json::exception&) {
        throw Failure("the state of the {} is damaged; {}", owner, cure);
    }
    throw Failure("a newer waypost made the {}; use that one, or {}", owner, cure);
}

}  // namespace waypost
