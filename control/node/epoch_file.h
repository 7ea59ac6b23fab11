// Keeps a node's epoch across restarts. The file holds the epoch, and after it a fingerprint of the
// plan that ran under it; one that an operator writes may leave that out.
#pragma once

#include <cstdint>
#include <string>

#include "control/plan/plan.h"

namespace waypost::node {

// 0 without a file. A plan other than the one recorded takes the next epoch, as it would have if
// the node had been running. Throws InputError for a file that holds no epoch.
std::uint8_t recall_epoch(const std::string& path, const Plan& plan);
void record_epoch(const std::string& path, std::uint8_t epoch, const Plan& plan);

}  // namespace waypost::node
