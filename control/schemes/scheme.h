// What a scheme tells the registry about itself. To add one, write a function that returns a
// Scheme and name it in list.inc.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "control/plan/change.h"
#include "control/plan/plan.h"
#include "control/schemes/promise.h"

namespace waypost {

// Option values by flag name, without dashes. A flag that is set has the value "true".
using Settings = std::map<std::string, std::string>;

struct SchemeOption {
    std::string name;
    std::string help;
    bool is_flag = false;
};

// An option that buys shorter routes with larger tables, and the values that `compare` tries.
struct TradeOff {
    std::string option;
    std::vector<std::size_t> values;  // ascending
};

inline constexpr std::size_t most_nodes_for_quadratic = 10'000;

struct Scheme {
    std::string name;
    Kind kind = Kind::interval;
    std::string guarantee;
    std::string paper;
    std::vector<SchemeOption> options;  // every scheme takes "seed" too
    // Fills in a plan that has its connected graph, its settings and an empty Routing for each
    // node.
    void (*label)(Plan&) = nullptr;
    // Why the scheme cannot label this connected graph and what to use instead; empty if it can.
    std::string (*obstacle)(const Graph&) = [](const Graph&) { return std::string(); };
    Promise (*promise)(const Plan&) = [](const Plan&) { return Promise(); };

    // The scheme's own rules for a change that check_change has passed. They change topology and
    // tables and keep the promise, or throw CannotAbsorb; they work on a copy, so they need not
    // undo anything. Without them, a plan of kind interval follows the rules for all such plans.
    void (*edit)(Plan&, const Change&) = nullptr;
    // Whether the promise about routes outlasts a change by the rules for all interval plans. A
    // shift always keeps it. What is promised of tables and addresses is checked after each change.
    bool (*routes_survive)(const Change&) = [](const Change&) { return false; };

    // Labeling takes a shortest-path search from every node.
    bool quadratic = false;
    TradeOff trade_off;

    bool applies(const Graph& graph) const { return obstacle(graph).empty(); }
};

// These read one setting, and throw InputError for a bad value.
std::uint64_t seed_setting(const Settings& settings);
bool flag_setting(const Settings& settings, const std::string& name);
double number_setting(const Settings& settings, const std::string& name, double fallback,
                      double least, double most);
std::size_t count_setting(const Settings& settings, const std::string& name, std::size_t fallback,
                          std::size_t least, std::size_t most);
// The first choice is the default.
std::string choice_setting(const Settings& settings, const std::string& name,
                           const std::vector<std::string>& choices);

SchemeOption root_option();
// The node that --root names, or no_node.
Node root_setting(const Plan& plan);

SchemeOption effort_option();
double effort_setting(const Settings& settings);

}  // namespace waypost
