// Refuses work that cannot fit in memory before it starts.
#pragma once

#include <string>

namespace waypost {

// In bytes: the least of the machine's memory, the control group's limit and the process's limits.
double memory_limit();

// Empty if `bytes` fit. Otherwise "needs about 12.0 GiB of memory, and the limit here is 2.0 GiB".
std::string memory_shortage(double bytes);

}  // namespace waypost
