// What a plan must satisfy before a data plane runs it.
#pragma once

#include "control/plan/plan.h"

namespace waypost {

// All routes are followed in a plan of up to this many nodes. Their number grows with the square,
// so of a larger plan only a sample is.
inline constexpr std::size_t checked_in_full = 2048;

// Returns a hop limit that covers its longest route. Throws Failure for a plan that does not
// deliver, and InputError for one that exceeds a limit of the header.
std::uint32_t admit(const Plan& plan);

}  // namespace waypost
