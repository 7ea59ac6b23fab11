// Sends a real packet between every two nodes of a lab, or between a sample of them.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

struct Reach {
    std::size_t sent = 0;
    std::size_t delivered = 0;
    std::vector<std::pair<std::string, std::string>> some_lost;  // the ids of the first few pairs
};

// A sample of 0 takes all pairs.
Reach ping_all(Lab& lab, std::uint64_t sample, std::uint64_t seed);

}  // namespace waypost::lab
