#include "control/core/progress.h"

#include <mutex>

namespace waypost {
namespace {

using namespace std::chrono_literals;

ProgressDisplay current_display;
std::mutex display_mutex;
std::atomic<int> running_tasks = 0;

}  // namespace

void set_progress_display(ProgressDisplay display) {
    current_display = std::move(display);
}

Progress::Progress(std::string task, std::size_t steps)
    : task_(std::move(task)),
      steps_(steps),
      outermost_(running_tasks++ == 0),
      next_display_(std::chrono::steady_clock::now() + 500ms) {}

Progress::~Progress() {
    --running_tasks;
    if (displayed_) {
        current_display(task_, 1);
    }
}

void Progress::advance() {
    if (!outermost_ || !current_display) {
        return;
    }
    const std::size_t done = ++done_;
    if (done >= steps_ || done % (steps_ / 1000 + 1) != 0) {
        return;
    }
    const std::lock_guard lock(display_mutex);
    const auto now = std::chrono::steady_clock::now();
    if (now >= next_display_) {
        next_display_ = now + 100ms;
        displayed_ = true;
        current_display(task_, static_cast<double>(done) / static_cast<double>(steps_));
    }
}

}  // namespace waypost
