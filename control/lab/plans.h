// Chooses the tables that forward while links are cut.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

// Checks the plan, and routes around the wires that the lab avoids. A user's own tables, among them
// those that are `running`, stay for as long as none of their routes meets such a wire.
Plans plans_for(const State& state, Plan whole, const Plans* running = nullptr);

// From the values of --relabel and --relabel-timeout. Throws InputError.
Filter relabel_program(const std::string& command, const std::string& time_limit);

}  // namespace waypost::lab
