// Whether a lab fits this machine, found out before anything is made.
#pragma once

#include "control/lab/tables.h"

namespace waypost::lab {

// Throws, with the numbers, unless what is joining fits. Loads the XDP program if the lab needs
// one and has none.
void reserve_room(Lab& lab, const Images& images);

}  // namespace waypost::lab
