// The cases of the suite `network` that `waypost run` plays.
#pragma once

#include "bench/report.h"

namespace waypost::bench {

void measure_experiments(Report& report, int rounds);

}  // namespace waypost::bench
