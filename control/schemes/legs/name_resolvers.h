// Name-independent routing with stretch 5, which `name-independent --stretch 5` chooses.
#pragma once

#include <cstddef>

#include "control/plan/plan.h"

namespace waypost {

// Writes the tables of a plan whose nodes have their names as addresses.
void label_with_resolvers(Plan& plan);

std::size_t most_resolver_entries(std::size_t nodes);
double resolver_bytes_needed(std::size_t nodes);

}  // namespace waypost
