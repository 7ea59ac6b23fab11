// The forwarder's control socket.
#pragma once

#include <string>

#include "dataplane/dpdk/controller.h"

namespace waypost::dpdk {

// Answers requests, one for each connection, until `signals` (a signalfd) becomes readable. The
// workers ring `bell`.
void serve(const std::string& socket_path, int signals, int bell, Controller& controller);

}  // namespace waypost::dpdk
