// Plays a traffic matrix through a lab in memory, and predicts the load of each link.
#pragma once

#include "control/analysis/traffic_load.h"
#include "control/traffic/measure.h"

namespace waypost::traffic {

// Its flows are in proportion to the demands, so a trial at any rate plays the matrix to scale.
struct MatrixRig {
    Rig rig;
    Demands demands;
    // For each of Rig::links, in the unit of the demands. A capacity of 0 is unknown.
    std::vector<double> predicted;
    std::vector<double> capacities;
};

// `read` gives the demands and capacities for the lab's topology. A link that the lab limits to a
// rate has that rate as its capacity.
MatrixRig matrix_rig(const std::string& lab_name, const std::function<Traffic(const Graph&)>& read);

struct Played {
    Measurement frames;  // their size and line rate alone
    Trial trial;
    std::vector<double> measured;  // like MatrixRig::predicted
};

// One trial at `scale` times the demands. Throws InputError if the generator cannot play it.
Played play(MatrixRig& matrix, double scale, const std::vector<std::uint32_t>& sizes,
            const Method& method);

}  // namespace waypost::traffic
