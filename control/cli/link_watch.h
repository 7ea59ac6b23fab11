// The view of `lab stats --watch`: each direction of each link, with the busiest first.
#pragma once

#include "control/fabric/statistics.h"

namespace waypost::cli {

// With the rates between two readings, if `before` has any nodes. It prints at most that many
// lines.
void print_link_loads(const std::vector<NodeStatistics>& before,
                      const std::vector<NodeStatistics>& now, double seconds, std::size_t lines);

}  // namespace waypost::cli
