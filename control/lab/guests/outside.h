// A lab's way out: slirp4netns, an ordinary program of this machine, makes connections in the name
// of the lab's hosts. So no setting of the machine changes, and nothing can connect into the lab.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

// What a lab with a way out takes from the machine, as the caller sees it.
struct MachineNames {
    std::string hosts;     // /etc/hosts
    std::string resolver;  // the lab's /etc/resolv.conf
};

// Chooses Options::outside_network. Throws Failure if slirp4netns is missing.
MachineNames prepare_outside(Options& options);

// These do nothing for a lab without one.
void start_outside(const Lab& lab);
// Words that follow "the way out", or nothing if it works.
std::string outside_difference(const Lab& lab);

}  // namespace waypost::lab
