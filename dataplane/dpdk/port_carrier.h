// A tunnel's datagrams through a DPDK port, as UDP in IPv4. No kernel stands behind that port, so
// this also asks and answers ARP.
#pragma once

#include <string>

#include "dataplane/tunnel/carrier.h"

namespace waypost::dpdk {

std::unique_ptr<Carrier> port_carrier(const std::string& device, const TunnelSettings& settings);

}  // namespace waypost::dpdk
