// The parts of the scheme `shortest` that others build on.
#pragma once

#include "control/schemes/scheme.h"

namespace waypost {

Scheme shortest_scheme();

// Marks in a plan's memory that its numbering was made for another graph.
inline constexpr const char* kept_numbering_key = "kept-numbering";

// Gives a plan whose nodes already have their addresses the smallest shortest-path tables.
void fill_shortest_tables(Plan& plan);

}  // namespace waypost
