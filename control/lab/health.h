// Finds and mends what users have changed in a lab by hand.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

struct Difference {
    const Member* member;
    std::string what;

    std::string sentence() const { return "at " + member->title() + ", " + what; }
};

// At these nodes. Dead backends are not among them.
std::vector<Difference> differences(Lab& lab, Members members);

// Returns what it has mended. It may leave backends to be restarted.
std::vector<std::string> mend(Lab& lab, Members members, Warnings& warnings);

}  // namespace waypost::lab
