// Checks that a plan delivers every message, and that it keeps its scheme's guarantee.
#pragma once

#include <cstdint>
#include <string>

#include "control/plan/plan.h"
#include "control/schemes/scheme.h"

namespace waypost {

struct Delivery {
    bool valid = true;
    // If not: a failing pair and a sentence that names it and its loop.
    std::string complaint;
    Node failing_from = no_node;
    Node failing_to = no_node;

    std::size_t pairs = 0;
    bool sampled = false;
    std::size_t longest_hops = 0;
    std::size_t most_lookups = 0;
    std::size_t most_header_words = 0;  // kind legs
};

// Covers every choice among equal-cost ports, and former addresses. A sample of 0 takes all pairs.
Delivery check_delivery(const Plan& plan, std::size_t sample = 0);

// Rounding adds up along a route, so this allows more than a single comparison of paths does.
inline bool beyond(double cost, double bound) {
    return cost > bound * (1 + 1e-9);
}

struct Figures {
    double mean = 0;
    double max = 0;
};

// Figures about routes mean nothing unless the plan is valid.
struct Verdict : Delivery {
    Figures entries;
    Figures stretch;  // over the pairs at a distance above 0
    Figures lookups;
    double shortest_share = 1;  // of the routes
    Promise promise;            // empty if the scheme is not known
    std::string broken_promise;

    bool optimum() const { return valid && shortest_share == 1; }
    bool passed() const { return valid && broken_promise.empty(); }
};

Verdict verify(const Plan& plan, std::size_t sample = 0, std::uint64_t seed = 1);

// Why `verify` would reject the plan; empty if no reason is found. It takes about linear time, and
// checks tables and addresses in full, and delivery too where sweep_delivery can. What is left,
// such as stretch, is checked for all pairs up to 2,000 nodes, and for a sample beyond.
std::string find_fault(const Plan& plan);

// As check_delivery for all pairs, but faster where it can be; empty if all messages arrive.
std::string find_lost_message(const Plan& plan);

}  // namespace waypost
