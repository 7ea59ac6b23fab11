// The schemes by name, and the making of plans.
#pragma once

#include <string>
#include <vector>

#include "control/schemes/scheme.h"

namespace waypost {

const std::vector<Scheme>& all_schemes();
std::vector<std::string> scheme_names();

// Null for a name that is not registered, as in a plan made elsewhere.
const Scheme* known_scheme(const std::string& name);
// Throws InputError, with the nearest names.
const Scheme& find_scheme(const std::string& name);

// The options of all schemes, each once, with the schemes that take it named in its help.
std::vector<SchemeOption> all_scheme_options();
// `settings` without the options that only other schemes take.
Settings settings_for(const Scheme& scheme, Settings settings);

// What Scheme::label starts from. Throws InputError unless the graph is connected.
Plan blank_plan(Graph graph, const Scheme& scheme, const Settings& settings);

// Labels a connected graph. Throws NotApplicable, or InputError for another scheme's option.
Plan make_plan(Graph graph, const std::string& scheme, const Settings& settings = {});

}  // namespace waypost
