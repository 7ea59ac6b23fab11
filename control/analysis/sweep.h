// Checks the delivery of all pairs in about the time that it takes to read the plan.
//
// The next hops for one destination form a forest. From one address to the next, only those nodes
// change their next hop at which an entry starts, so one sweep over the addresses changes the
// forest once for each entry.
#pragma once

#include <optional>
#include <string>

#include "control/plan/plan.h"

namespace waypost {

// A sentence that names a message that does not arrive, or an empty one if all do. Nothing for a
// plan whose next hops depend on more than the address: kinds path and legs, and equal-cost ports.
std::optional<std::string> sweep_delivery(const Plan& plan);

}  // namespace waypost
