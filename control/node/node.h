// One node of a plan, on interfaces of the calling process's network namespace.
#pragma once

#include "control/fabric/statistics.h"
#include "control/node/binding.h"

namespace waypost::node {

// Completes, or leaves the interfaces as they were, but for a program that `replace` removed.
State attach(const Plan& plan, const Request& request, Warnings& warnings);

// Across machines, a change loses nothing if every node installs before any switches. The epoch
// before the current one stays in place until the next is installed.
enum class Stage { install, switch_over, both };

struct Applied {
    State state;
    bool changed = false;
    std::vector<std::string> mended;  // differences that others had made
};

// Without an epoch, a new plan takes the one after the current.
Applied apply(const Plan& plan, Stage stage, std::optional<std::uint32_t> epoch,
              Warnings& warnings);

NodeStatistics statistics();

// Returns false if no node was attached.
bool detach(Warnings& warnings);

}  // namespace waypost::node
