// The parts of the scheme `shortest` that others build on.
#pragma once

#include "control/plan/plan.h"

namespace waypost {

// Gives a plan whose nodes already have their addresses the smallest shortest-path tables.
void fill_shortest_tables(Plan& plan);

}  // namespace waypost
