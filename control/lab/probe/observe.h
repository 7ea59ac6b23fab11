// The counters of a running lab.
#pragma once

#include "control/fabric/statistics.h"
#include "control/lab/lab.h"

namespace waypost::lab {

// For as long as `metering` says, the data planes go on counting bytes too.
std::vector<NodeStatistics> statistics(Lab& lab, std::chrono::milliseconds metering = {});

}  // namespace waypost::lab
