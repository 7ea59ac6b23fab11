// Changes as users write them, on the command line or in a script.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "control/plan/change.h"

namespace waypost {

struct Step {
    std::size_t line = 0;
    std::vector<std::string> words;
};

// A step a line. Double quotes keep a name together, and # starts a comment.
std::vector<Step> read_script(const std::string& path);

// The form of each action, a line each.
std::string action_synopsis();

// `load` fetches the other plan of a `join`.
Change parse_change(std::vector<std::string> words, const Graph& graph,
                    const std::function<Plan(const std::string&)>& load);

}  // namespace waypost
