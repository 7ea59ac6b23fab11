// The detours on a path, as `route` and `lab trace` print them.
#pragma once

#include <nlohmann/json.hpp>
#include <span>
#include <string>

#include "control/plan/route.h"

namespace waypost::cli {

// `detoured` is as in a Route.
inline nlohmann::ordered_json detours_json(std::span<const std::string> ids,
                                           std::span<const std::size_t> detoured) {
    nlohmann::ordered_json list = nlohmann::ordered_json::array();
    for (const auto& [first, last] : detour_spans(detoured)) {
        list.push_back({{"from", ids[first]}, {"to", ids[last]}, {"hops", last - first}});
    }
    return list;
}

inline std::string detours_text(std::span<const std::string> names,
                                std::span<const std::size_t> detoured) {
    std::string text;
    for (const auto& [first, last] : detour_spans(detoured)) {
        text += ", on a detour from " + names[first] + " to " + names[last];
    }
    return text;
}

}  // namespace waypost::cli
