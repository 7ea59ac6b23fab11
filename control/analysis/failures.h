// Takes each link down in turn, and follows the messages that would have crossed it.
#pragma once

#include <cstdint>
#include <string>

#include "control/analysis/verify.h"

namespace waypost {

struct Failures {
    std::size_t links = 0;  // that were tried
    std::size_t bridges = 0;
    std::size_t survived = 0;  // by all pairs
    bool sampled = false;
    // From the node before the dead link on, against the best route that is left from there. Each
    // node counts once for each destination, and for each header that such messages have there.
    Figures stretch{1, 1};
    std::string complaint;  // about a link that is no bridge and was not survived
};

// For a valid plan. A sample of 0 takes all links and all pairs. Another takes up to that many
// links, and messages from their ends.
Failures try_failures(const Plan& plan, std::size_t sample = 0, std::uint64_t seed = 1);

}  // namespace waypost
