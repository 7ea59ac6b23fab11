// What the rigs of a lab are made of.
#pragma once

#include "control/lab/lab.h"
#include "control/lab/probe/pairs.h"
#include "control/traffic/rig.h"

namespace waypost::traffic {

// `pairs` holds host numbers. `choose` gives the pair of each flow, as a place in `pairs`.
Rig memory_rig(const std::shared_ptr<lab::Lab>& opened, const lab::Plans& plans,
               std::vector<lab::Pair> pairs, bool watch_links,
               std::function<std::vector<std::size_t>(const Mix&)> choose);

std::shared_ptr<lab::Lab> open_lab(const std::string& name);

// Fills in the rig's subject, and what the links between these pairs do to its frames. It unlocks
// the lab, and keeps it for as long as it needs to.
Transit survey(Rig& rig, const std::shared_ptr<lab::Lab>& lab, const lab::Plans& plans,
               const std::vector<lab::Pair>& pairs);

}  // namespace waypost::traffic
