// Frames sent and received in the place of hosts, through a packet socket at each.
#pragma once

#include "control/fabric/host_frames.h"
#include "control/lab/lab.h"

namespace waypost::lab {

// At those of the nodes whose host interface is up.
std::unique_ptr<HostFrames> socket_frames(const Lab& lab, Members members);

}  // namespace waypost::lab
