// What a plan must satisfy before a data plane runs it.
#pragma once

#include "control/plan/plan.h"

namespace waypost {

// Returns a hop limit that covers its longest route. Throws Failure for a plan that does not
// deliver, and InputError for one that exceeds a limit of the header.
std::uint32_t admit(const Plan& plan);

}  // namespace waypost
