// Tells whoever listens how far a long task has come. The library itself prints nothing.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <string>

namespace waypost {

// Called with a fraction below 1 a few times a second, and with 1 when such a task ends.
using ProgressDisplay = std::function<void(const std::string& task, double fraction)>;

void set_progress_display(ProgressDisplay display);

// Tasks that end quickly are never displayed, nor are those that start inside another.
class Progress {
public:
    Progress(std::string task, std::size_t steps);
    ~Progress();
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;

    // Any thread may call this.
    void advance();

private:
    std::string task_;
    std::size_t steps_;
    bool outermost_;
    bool displayed_ = false;
    std::atomic<std::size_t> done_ = 0;
    std::chrono::steady_clock::time_point next_display_;
};

}  // namespace waypost
