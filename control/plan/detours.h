// A plan's detours: finding them, following them, and their form in a header.
#pragma once

#include <span>
#include <vector>

#include "control/plan/plan.h"
#include "control/plan/route.h"

namespace waypost {

// Gives each port the cheapest way round its link that fits a header, in place of any that it had.
// None leads over the links that are `down`.
void protect(Plan& plan, std::span<const Cut> down = {});

// The links that are no bridges, and yet lack a detour at an end.
std::vector<Cut> unprotected_links(const Plan& plan);

// By node, and by port from 0.
NodeMap<std::vector<bool>> find_bridges(const Graph& graph);

struct DetourStop {
    Node node;
    Port arrival;
    const DetourTurn* turn;  // null at the last, and at a node with two links
};

// The nodes after the first. Empty unless its links and turns all exist and are used.
std::vector<DetourStop> stops_of(const Graph& graph, Node from, const Detour& detour);

// Of its header. `arrival` is the dead link's port at the far end.
std::vector<std::uint32_t> detour_words(const Detour& detour, Port arrival);

}  // namespace waypost
