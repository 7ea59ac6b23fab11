// What `verify` holds a scheme's plans to, beyond delivery, and the clauses that schemes share.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "control/plan/plan.h"

namespace waypost {

// A part of a promise that can be checked on addresses and tables, without following a route.
struct Clause {
    std::string text;  // as `verify` lists it, such as "no interval wraps"
    // A sentence that names a place where the plan breaks the clause; empty if it keeps it. The
    // plan is connected, well formed and of the scheme's kind, but anyone may have written it.
    std::function<std::string(const Plan&)> breach;
};

struct Promise {
    std::optional<double> stretch;
    std::optional<double> mean_stretch;  // over all pairs, so a sample cannot refute it
    std::optional<double> route_cost;
    std::optional<std::size_t> labels_a_link;
    std::optional<std::size_t> entries_a_node;
    std::optional<std::size_t> address_words;  // kind legs: the address and its tail
    std::optional<std::size_t> address_bits;   // kinds prefix and path
    std::optional<std::size_t> header_words;   // kind legs: anywhere on a route
    std::optional<std::size_t> lookups;        // a route
    bool neighborly = false;
    // The scheme's name for some nodes, and those nodes, ascending. Routes between them take the
    // fewest hops.
    std::string waypoint_name;
    std::vector<Node> waypoints;
    std::vector<Clause> clauses;
};

// All of the promise in one line.
std::string promise_text(const Promise& promise);

// The first breach of those parts that need no route: the bounds on tables and addresses, and the
// clauses. Empty if there is none.
std::string table_breach(const Plan& plan, const Promise& promise);

// `fault` continues a sentence that starts with the node's id, or is empty for a sound node.
Clause at_each_node(std::string text, std::function<std::string(const Plan&, Node)> fault);
// A bound on entries that differs from node to node.
Clause entries_at_most(std::string text, std::function<std::size_t(const Plan&, Node)> bound);
Clause entries_at_most_degree_plus(std::size_t extra);
// The addresses are 0 to N - 1.
Clause dense_addresses();
// At both of its ends.
Clause every_link_labeled();

}  // namespace waypost
