// The control thread's part in the tunnels to other machines. Each returns the answer's body.
#pragma once

#include <deque>

#include "dataplane/dpdk/worker.h"

namespace waypost::dpdk {

// Those that are open stay so.
std::string open_tunnels(std::deque<Worker>& workers, std::string_view request);
// Finds the MTU and the delay of the way to each of these peers.
std::string probe_peers(std::deque<Worker>& workers, const Words& machines);

}  // namespace waypost::dpdk
