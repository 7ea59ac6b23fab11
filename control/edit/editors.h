// Each editor makes a change that check_change has passed, to topology and tables, or throws
// CannotAbsorb. It works on a copy, so it need not undo anything.
#pragma once

#include "control/edit/change.h"

namespace waypost {

// Ends the scheme name of a plan that still delivers, but may have lost that scheme's guarantee.
inline constexpr std::string_view edited_suffix = "+edits";

// Any plan of kind interval.
void edit_intervals(Plan& plan, const Change& change);
// The schemes prefix, prefix-path and prefix-strict.
void edit_tree_labeling(Plan& plan, const Change& change);
// The scheme prefix-optimal.
void edit_prefix_optimal(Plan& plan, const Change& change);
// The scheme prefix-shortest: any change but a join, by new tables for the same names.
void edit_translated(Plan& plan, const Change& change);

}  // namespace waypost
