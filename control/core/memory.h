// Refuses work that cannot fit in memory before it starts.
#pragma once

#include <string>

namespace waypost {

// In bytes: the least of the machine's memory, the control group's limit and the process's limits.
double memory_limit();

// The least limit of a process's control group and of all above it, or infinity. `mount` is where
// the groups are mounted, and `memberships` the file that lists the process's groups.
double group_memory_limit(const std::string& mount, const std::string& memberships);

// Empty if `bytes` fit. Otherwise "needs about 12.0 GiB of memory, and the limit here is 2.0 GiB".
std::string memory_shortage(double bytes);

}  // namespace waypost
