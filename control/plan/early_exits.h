// Decides where frames may leave a detour before its end.
#pragma once

#include "control/plan/plan.h"

namespace waypost {

// Sets `may_leave` at each turn from which no route that the detour could carry leads to the dead
// link again, unless it starts by going back. That takes a look at each node for each destination,
// so a plan that is too large for it gets none, as does one whose headers steer its routes.
void allow_early_exits(Plan& plan);

}  // namespace waypost
