// Devices in the files of state folders. A field that an earlier version did not write keeps its
// default.
#pragma once

#include "control/fabric/devices.h"
#include "control/system/state_json.h"

namespace waypost {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Device, device, index, mtu, own_mac, was_up,
                                                took_all_multicast, lost_before, kernel_mtus)

}  // namespace waypost
