// The form of the files in state folders.
#pragma once

#include <nlohmann/json.hpp>

#include "control/core/error.h"
#include "control/core/subnets.h"

namespace waypost {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Subnets, ipv4, ipv4_bits, ipv6, ipv6_bits)

inline std::string versioned_text(nlohmann::json state, int version) {
    state["version"] = version;
    return state.dump();
}

template <typename State>
State parse_versioned(const std::string& text, int version, const char* owner,
                      const std::string& cure) {
    try {
        const nlohmann::json value = nlohmann::json::parse(text);
        if (value.at("version") == version) {
            return value.get<State>();
        }
    } catch (const nlohmann::json::exception&) {
        throw Failure("the state of the {} is damaged; {}", owner, cure);
    }
    throw Failure("another version of waypost made the {}; use that one, or {}", owner, cure);
}

}  // namespace waypost
