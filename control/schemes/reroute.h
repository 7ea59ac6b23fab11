// New tables for a running network whose links have changed.
#pragma once

#include "control/plan/plan.h"

namespace waypost {

// A valid plan for a connected graph that lost or regained links or nodes, which are matched by id.
// `shortest` keeps its numbering. Other schemes label afresh with the same settings, and `shortest`
// stands in for one that is unknown or no longer applies.
Plan reroute(const Plan& old, const Graph& changed);

}  // namespace waypost
