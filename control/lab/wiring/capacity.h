// Whether a lab fits this machine, found out before anything is made. Those that reserve throw,
// with the numbers, unless what is joining fits.
#pragma once

#include "control/lab/tables.h"

namespace waypost::lab {

// Loads the XDP program if the lab needs one and has none.
void reserve_veth_room(Lab& lab, const Images& images);
// With room for the plans that may follow these images.
xdp::Capacity xdp_capacity_for(const Lab& lab, const Images& images);
void reserve_room_on_machines(const Lab& lab, const Images& images);
void reserve_memory_room(const Lab& lab, const Images& images);

}  // namespace waypost::lab
