// The counters of a running lab.
#pragma once

#include "control/fabric/statistics.h"
#include "control/lab/lab.h"

namespace waypost::lab {

std::vector<NodeStatistics> statistics(Lab& lab);

}  // namespace waypost::lab
