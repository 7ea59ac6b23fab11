// Draws the progress of long tasks on standard error.
#pragma once

namespace waypost::cli {

// Does nothing unless standard error is a terminal.
void enable_progress_bar();

}  // namespace waypost::cli
