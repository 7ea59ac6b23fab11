#include "control/cli/progress_bar.h"

#include <unistd.h>

#include <cstdio>

#include "control/core/progress.h"

namespace waypost::cli {
namespace {

void draw(const std::string& task, double fraction) {
    constexpr int width = 30;
    constexpr int task_width = 32;
    if (fraction >= 1) {
        std::fprintf(stderr, "\r%*s\r", task_width + width + 8, "");
        return;
    }
    const std::string filled(static_cast<std::size_t>(fraction * width), '#');
    std::fprintf(stderr, "\r%-*.*s [%-*s] %3d%%", task_width, task_width, task.c_str(), width,
                 filled.c_str(), static_cast<int>(100 * fraction));
}

}  // namespace

void enable_progress_bar() {
    if (isatty(STDERR_FILENO) != 0) {
        set_progress_display(draw);
    }
}

}  // namespace waypost::cli
