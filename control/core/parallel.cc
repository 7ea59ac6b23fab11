#include "control/core/parallel.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "control/core/progress.h"

namespace waypost {

std::vector<int> permitted_cpus() {
    cpu_set_t permitted;
    if (sched_getaffinity(0, sizeof permitted, &permitted) != 0) {
        return {0};
    }
    std::vector<int> cpus;
    for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
        if (CPU_ISSET(cpu, &permitted)) {
            cpus.push_back(cpu);
        }
    }
    return cpus;
}

std::size_t worker_count() {
    static const std::size_t count = permitted_cpus().size();
    return count;
}

void parallel_for(const std::string& task, std::size_t count,
                  const std::function<void(std::size_t, std::size_t)>& step) {
    Progress progress(task, count);
    std::atomic<std::size_t> next = 0;
    std::exception_ptr failure;
    std::mutex failure_mutex;
    // Neighboring steps tend to write neighboring memory, so a worker takes several at a time.
    const std::size_t batch = count / 1024 + 1;
    const auto take_batch = [&](std::size_t worker) {
        const std::size_t first = next.fetch_add(batch);
        try {
            for (std::size_t index = first; index < std::min(count, first + batch); ++index) {
                step(index, worker);
                progress.advance();
            }
        } catch (...) {
            const std::lock_guard lock(failure_mutex);
            failure = failure ? failure : std::current_exception();
            next = count;
        }
        return next < count;
    };
    const auto work = [&](std::size_t worker) {
        while (take_batch(worker)) {
        }
    };

    // Most loops are over before a thread could have started.
    const auto alone_until = std::chrono::steady_clock::now() + std::chrono::milliseconds(1);
    while (count > 2 * worker_count() && take_batch(0) &&
           std::chrono::steady_clock::now() < alone_until) {
    }
    std::vector<std::jthread> helpers;
    try {
        for (std::size_t worker = 1; worker < worker_count() && next + 1 < count; ++worker) {
            helpers.emplace_back(work, worker);
        }
    } catch (const std::system_error&) {
        // The system allows no more threads; those that started do all the work.
    }
    work(0);
    helpers.clear();
    if (failure) {
        std::rethrow_exception(failure);
    }
}

}  // namespace waypost
