// The procedures INSERT and INSERT2, which both build and edit the schemes prefix, prefix-path and
// prefix-strict. The link that they label is in the plan's graph already.
#pragma once

#include <cstdint>
#include <vector>

#include "control/plan/plan.h"

namespace waypost {

// By node: the counter that its next son gets. Strict names need none.
inline constexpr const char* counters_key = "counters";

// The name that a new son of this node would get.
Bits next_name(const Plan& plan, Node father);

// Names a new node, and labels the link to its father at both ends.
void insert_son(Plan& plan, Node father, Node son);

// Labels a link between two named nodes at both ends.
void insert_bypass(Plan& plan, Node a, Node b);

}  // namespace waypost
