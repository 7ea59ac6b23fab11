#include "dataplane/dpdk/worker.h"

#include <sys/epoll.h>
#include <sys/prctl.h>

#include <algorithm>

#include "dataplane/dpdk/clock.h"

namespace waypost::dpdk {
namespace {

// An event's data is one of these, or else the slot of a TAP interface.
constexpr std::uint64_t alarm_event = UINT64_MAX;
constexpr std::uint64_t device_event = UINT64_MAX - 1;

// While it is busy, a worker looks for its hosts' frames this often, in nanoseconds.
constexpr std::uint64_t look_interval = 20'000;
// Waking takes up to this long, so the last of a wait for a delayed frame is spent spinning.
constexpr std::uint64_t wake_time = 80'000;

}  // namespace

Worker::Worker(unsigned number, unsigned workers, bool busy_poll, int bell)
    : number_(number),
      workers_(workers),
      busy_poll_(busy_poll),
      engine_(number, bell),
      events_(checked(epoll_create1(EPOLL_CLOEXEC), "wait for frames")),
      alarm_(checked(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "wait for requests")) {
    static const Snapshot nothing;
    engine_.show(nothing);
    epoll_event event{EPOLLIN | EPOLLET, {.u64 = alarm_event}};
    checked(epoll_ctl(events_.get(), EPOLL_CTL_ADD, alarm_.get(), &event), "wait for requests");
}

void Worker::run() {
    prctl(PR_SET_TIMERSLACK, 1);
    unsigned idle_rounds = 0;
    std::uint64_t look_at = 0;
    while (!stopping_) {
        bool busy = false;
        for (const Queue& queue : queues_) {
            busy |= engine_.poll(queue);
        }
        if (engine_.has_work() || has_taps_) {
            const std::uint64_t now = nanoseconds_now();
            busy |= engine_.turn(now);
            if (busy && has_taps_ && now >= look_at) {
                look(0);
                look_at = now + look_interval;
            }
        }
        if (errand_.load(std::memory_order_acquire) != nullptr) [[unlikely]] {
            run_errand();
            continue;
        }
        idle_rounds = busy ? 0 : std::min(idle_rounds + 1, 1U << 16);
        if (const auto wait = busy ? 0 : patience(idle_rounds); !busy && (wait != 0 || has_taps_)) {
            look(wait);
            look_at = has_taps_ ? nanoseconds_now() + look_interval : 0;
        }
    }
}

// How long an idle worker may sleep; nothing for as long as no descriptor wakes it.
std::optional<std::uint64_t> Worker::patience(unsigned idle_rounds) const {
    constexpr unsigned spins = 64;
    constexpr std::uint64_t longest_nap = 1'000'000;
    if (busy_poll_) {
        return 0;
    }
    std::optional<std::uint64_t> wait;
    if (must_poll_) {
        // It spins briefly and then sleeps ever longer, so that many forwarders can share a core.
        wait = std::min(5000 * std::uint64_t{std::max(idle_rounds, spins) - spins}, longest_nap);
    }
    if (const std::optional<std::uint64_t> due = engine_.next_time()) {
        const std::uint64_t soon = nanoseconds_now() + wake_time;
        wait = std::min(wait.value_or(UINT64_MAX), std::max(*due, soon) - soon);
    }
    return wait;
}

void Worker::look(std::optional<std::uint64_t> patience) {
    constexpr int most = 64;
    constexpr std::uint64_t second = 1'000'000'000;
    const timespec limit{static_cast<time_t>(patience.value_or(0) / second),
                         static_cast<long>(patience.value_or(0) % second)};
    epoll_event events[most];
    const int ready =
        epoll_pwait2(events_.get(), events, most, patience ? &limit : nullptr, nullptr);
    const Snapshot& snapshot = engine_.snapshot();
    for (const epoll_event& event : std::span(events, std::max(ready, 0))) {
        if (event.data.u64 >= device_event) {
            continue;
        }
        const Attached<Tap>& tap = snapshot.taps[snapshot.state.ends[event.data.u64].index];
        // A deleted interface would report its error for ever.
        if (!engine_.read_from(tap) && (event.events & EPOLLERR) != 0) {
            epoll_ctl(events_.get(), EPOLL_CTL_DEL, tap.outlet->descriptor(), nullptr);
        }
    }
}

void Worker::watch(const Snapshot& snapshot) {
    std::vector<std::pair<int, std::uint64_t>> wanted;
    queues_.clear();
    must_poll_ = false;
    for (const Queue& queue : snapshot.queues) {
        if (queue.worker == number_) {
            queues_.push_back(queue);
            must_poll_ |= queue.port->sockets().empty();
            for (const int socket : queue.port->sockets()) {
                wanted.emplace_back(socket, device_event);
            }
        }
    }
    has_taps_ = false;
    for (const auto& [tap, slot] : snapshot.taps) {
        if (snapshot.state.ends[slot].link.node % workers_ == number_) {
            wanted.emplace_back(tap->descriptor(), slot);
            has_taps_ = true;
        }
    }
    std::ranges::sort(wanted);
    for (const auto& each : watched_) {
        if (!std::ranges::binary_search(wanted, each)) {
            epoll_ctl(events_.get(), EPOLL_CTL_DEL, each.first, nullptr);
        }
    }
    for (const auto& each : wanted) {
        // Another worker may be the one to empty a device's socket, so only its changes count.
        epoll_event event{each.second == device_event ? EPOLLIN | EPOLLET : +EPOLLIN,
                          {.u64 = each.second}};
        if (!std::ranges::binary_search(watched_, each)) {
            epoll_ctl(events_.get(), EPOLL_CTL_ADD, each.first, &event);
        }
    }
    watched_ = std::move(wanted);
}

void Worker::run_errand() {
    try {
        (*errand_.exchange(nullptr))(engine_);
    } catch (...) {
        failure_ = std::current_exception();
    }
    errand_done_.release();
}

void Worker::call(const std::function<void(Engine&)>& errand) {
    errand_.store(&errand, std::memory_order_release);
    eventfd_write(alarm_.get(), 1);
    errand_done_.acquire();
    if (failure_) {
        std::rethrow_exception(std::exchange(failure_, nullptr));
    }
}

void Worker::show(const Snapshot& snapshot) {
    call([&](Engine& engine) {
        engine.show(snapshot);
        watch(snapshot);
    });
}

void Worker::stop() {
    call([&](Engine& /*engine*/) { stopping_ = true; });
}

}  // namespace waypost::dpdk
