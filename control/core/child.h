// Runs a function in a process of its own, for libraries that keep global state or may crash.
#pragma once

#include <functional>
#include <optional>
#include <string>

namespace waypost {

// What the function returned, or nothing if its process ended before that.
std::optional<std::string> run_in_child(const std::function<std::string()>& work);

}  // namespace waypost
