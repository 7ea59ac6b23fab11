// What the rigs of a lab in memory are made of.
#pragma once

#include "control/lab/lab.h"
#include "control/lab/pairs.h"
#include "control/traffic/rig.h"

namespace waypost::traffic {

// `pairs` holds host numbers. `choose` gives the pair of each flow, as a place in `pairs`.
Rig memory_rig(lab::Lab& lab, std::vector<lab::Pair> pairs, bool watch_links,
               std::function<std::vector<std::size_t>(const Mix&)> choose);

}  // namespace waypost::traffic
