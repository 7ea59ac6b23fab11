// A testbed as a lab's folder records it.
#pragma once

#include <nlohmann/json.hpp>

#include "control/machines/testbed.h"

namespace waypost {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Machine, name, weight, pinned, address, port, device, gateway,
                                   program, login, become, memory)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Testbed, inventory, folder, machines)

}  // namespace waypost
