// The rules by which any plan of kind interval changes, whatever scheme made it.
#pragma once

#include "control/plan/change.h"

namespace waypost {

// Makes a change that check_change has passed, to topology and tables, or throws CannotAbsorb.
void edit_intervals(Plan& plan, const Change& change);

}  // namespace waypost
