// Makes and removes the namespaces, veths and forwarders of a lab.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

// Makes what is joining, and gives it to the data planes.
void build(Lab& lab);

// Removes what is at that stage, however much of it exists, and settles the state.
void dismantle(Lab& lab, Stage stage);

// Starts the forwarders that died, with their links and without tables. Returns their nodes.
std::vector<const Member*> restart_forwarders(Lab& lab);

// Once they have their tables too.
void mark_forwarders_ready(const Lab& lab);

// Brings both ends of a wire to the condition that the state records.
void update_wire(Lab& lab, const Wire& wire);

}  // namespace waypost::lab
