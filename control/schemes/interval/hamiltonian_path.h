// van Leeuwen and Tan, Interval Routing, Corollaries 2.6 and 3.6. A depth-first search that follows
// a Hamiltonian path is orderly, so one label a link makes it neighborly; and it is zero-biased, so
// a new node may join its last node and any others at once.
#pragma once

#include <vector>

#include "control/core/random.h"
#include "control/schemes/scheme.h"

namespace waypost {

SchemeOption hamiltonian_path_option();

struct PathToFollow {
    std::vector<Node> nodes;  // empty if there is none
    bool given = false;
};

// The path that the option gives, or else one that a search finds, from --root if that is set. A
// given path leaves the settings, as it would not fit the topology after a change.
PathToFollow take_hamiltonian_path(Plan& plan, Random& random);

void remember_hamiltonian_path(Plan& plan, Node first);

// Adds what the corollaries give, if the plan was labeled along a path and has been neither shifted
// nor enlarged since. Returns whether it did.
bool promise_hamiltonian_path(const Plan& plan, Promise& promise);

}  // namespace waypost
