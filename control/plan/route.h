// Follows one message through a plan's tables. This is the reference that judges the data planes.
#pragma once

#include <cstdint>
#include <functional>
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
    // The places in `path` of the nodes that it reached on a detour.
    std::vector<std::size_t> detoured;
};

// A link, by its two ends.
using Cut = std::pair<Node, Node>;

// `flow` chooses among equal-cost ports. The ends of the links that are `down` know of that.
Route follow(const Plan& plan, Node from, Node to, std::uint16_t flow = 0,
             std::span<const Cut> down = {});

// Follows messages from the sources for as long as they cross links that are wanted. For each of
// those, `visit` gets the route from there on with that link down. Messages that meet count once.
void follow_failures(const Plan& plan, std::span<const Node> sources, Node to,
                     const std::function<bool(Node, Port)>& is_wanted,
                     const std::function<void(Node, Port, const Route&)>& visit);

// The first and last place in the path of each run of detours, from Route::detoured.
std::vector<std::pair<std::size_t, std::size_t>> detour_spans(
    std::span<const std::size_t> detoured);

// Kinds prefix and path: as follow, for a message that carries `bits`, such as a former address.
Route follow_bits(const Plan& plan, Node from, Node to, const Bits& bits);

// Kinds prefix and path: whether the node delivers a message that carries `bits`.
bool accepts(const Routing& routing, std::string_view bits);

// "a -> b -> c" in ids, with the middle of a long path left out.
std::string path_text(const Graph& graph, std::span<const Node> path);

}  // namespace waypost
