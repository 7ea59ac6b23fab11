// Follows one message through a plan's tables. This is the reference that judges the data planes.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "control/plan/plan.h"

namespace waypost {

struct Route {
    // From the source on. A route that loops ends where it first repeats itself.
    std::vector<Node> path;
    bool arrived = false;
    double cost = 0;
    // Table searches for the destination's address. Acting on another header word is none.
    std::size_t lookups = 0;
    // Kind legs: the most words that the header held.
    std::size_t header_words = 0;
    // Why it did not arrive, such as "loops: a -> b -> a".
    std::string failure;
};

// `flow` chooses among equal-cost ports.
Route follow(const Plan& plan, Node from, Node to, std::uint16_t flow = 0);

// Kinds prefix and path: as follow, for a message that carries `bits`, such as a former address.
Route follow_bits(const Plan& plan, Node from, Node to, const Bits& bits);

// Kinds prefix and path: whether the node delivers a message that carries `bits`.
bool accepts(const Routing& routing, std::string_view bits);

// "a -> b -> c" in ids, with the middle of a long path left out.
std::string path_text(const Graph& graph, std::span<const Node> path);

}  // namespace waypost
