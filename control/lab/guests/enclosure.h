// The user namespace of a lab without root. Its mounts hold the hosts' network namespaces, and a
// process that does nothing else keeps it alive, so that every later command can enter it.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

// Takes this process there, if the lab has one. If nothing of it is alive, `may_make` makes it
// anew.
void enter_enclosure(const Lab& lab, bool may_make);
// For a process that goes on with mounts of its own, or removes the lab's folder: it lets go of
// the names of the hosts' namespaces.
void release_enclosure(const StateFolder& folder);

}  // namespace waypost::lab
