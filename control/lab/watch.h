// Has a protected lab on veths follow the carriers of its links.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

// For a lab at rest, after any change to its plan, its namespaces or its backends.
void keep_watch(Lab& lab, bool is_protected);
// Likewise, where the plan has stayed.
void keep_watch(Lab& lab);

}  // namespace waypost::lab
