// Plans that other programs have made, of which only the tables are known.
#pragma once

#include "control/plan/plan.h"

namespace waypost {

// The plan with the graph's order of nodes, names and costs, and with its own ports. Throws
// InputError unless it has exactly the graph's nodes and links.
Plan fitted_to(Plan plan, const Graph& graph);

// False only if no route crosses the link, in either direction. Where a header can steer the route
// and the plan is too large to follow all routes, or has a choice of ports, it is true.
bool may_route_over(const Plan& plan, Node a, Node b);

}  // namespace waypost
