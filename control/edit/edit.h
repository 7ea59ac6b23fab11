// Changes a plan, and counts what that costs a running network.
#pragma once

#include "control/plan/change.h"

namespace waypost {

// Ends the scheme name of a plan that still delivers, but may have lost that scheme's guarantee.
inline constexpr std::string_view edited_suffix = "+edits";

struct EditCost {
    std::size_t changed_tables = 0;     // a new node's table counts
    std::size_t changed_addresses = 0;  // of nodes that were there before
};

// Both throw InputError if the change is unsound.
// By the scheme's own rules for updates; throws CannotAbsorb where it has none.
Plan edited(const Plan& plan, const Change& change);
// By labeling the changed topology afresh, with the same scheme and settings.
Plan relabeled(const Plan& plan, const Change& change);

// The rules for changes take a sound plan for granted, and a file may hold any. Throws Failure
// unless the changed plan is fit to be saved.
void require_sound(const Plan& plan);

// Nodes are matched by id.
EditCost cost_of_edit(const Plan& before, const Plan& after);

}  // namespace waypost
