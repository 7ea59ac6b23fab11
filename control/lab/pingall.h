// Sends a real packet between every two nodes of a lab.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

struct Reach {
    std::size_t sent = 0;
    std::size_t delivered = 0;
    std::vector<std::pair<std::string, std::string>> some_lost;  // the ids of the first few pairs
};

Reach ping_all(const Lab& lab);

}  // namespace waypost::lab
