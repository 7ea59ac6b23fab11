// The cases of the suite `network` that measure protection.
#pragma once

#include "bench/report.h"

namespace waypost::bench {

void measure_failover(Report& report, int rounds);

}  // namespace waypost::bench
