#include "control/schemes/scheme.h"

#include <algorithm>
#include <charconv>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/lookup.h"

namespace waypost {
namespace {

template <typename Number>
Number parse_setting(const Settings& settings, const std::string& name, Number fallback,
                     Number least, Number most) {
    const auto found = settings.find(name);
    if (found == settings.end()) {
        return fallback;
    }
    const std::string& text = found->second;
    Number value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() ||
        !(value >= least && value <= most)) {
        throw InputError("--{} takes a {}number from {} to {}, not '{}'", name,
                         std::is_integral_v<Number> ? "whole " : "", least, most, text);
    }
    return value;
}

}  // namespace

std::uint64_t seed_setting(const Settings& settings) {
    return parse_setting<std::uint64_t>(settings, "seed", 1, 0, UINT64_MAX);
}

bool flag_setting(const Settings& settings, const std::string& name) {
    return choice_setting(settings, name, {"false", "true"}) == "true";
}

double number_setting(const Settings& settings, const std::string& name, double fallback,
                      double least, double most) {
    return parse_setting(settings, name, fallback, least, most);
}

std::size_t count_setting(const Settings& settings, const std::string& name, std::size_t fallback,
                          std::size_t least, std::size_t most) {
    return parse_setting(settings, name, fallback, least, most);
}

std::string choice_setting(const Settings& settings, const std::string& name,
                           const std::vector<std::string>& choices) {
    const auto found = settings.find(name);
    if (found == settings.end()) {
        return choices.front();
    }
    if (std::ranges::find(choices, found->second) == choices.end()) {
        throw InputError("--{} takes one of {}; not '{}'", name, joined(choices), found->second);
    }
    return found->second;
}

SchemeOption root_option() {
    return {"root", "The node at the root of the spanning tree (default: chosen by the scheme)"};
}

Node root_setting(const Plan& plan) {
    const auto found = plan.settings.find("root");
    return found == plan.settings.end() ? no_node : find_node(plan.graph, found->second);
}

SchemeOption effort_option() {
    return {"effort", "Scales the search for a better labeling; 0 skips it (default: 1)"};
}

double effort_setting(const Settings& settings) {
    return number_setting(settings, "effort", 1, 0, 10000);
}

}  // namespace waypost
