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
constexpr std::uint64_t tunnel_event = UINT64_MAX - 2;

// While it is busy, a worker looks for its hosts' frames this often, in nanoseconds.
constexpr std::uint64_t look_interval = 20'000;
// Waking takes up to this long, so the last of a wait for a delayed frame is spent spinning.
constexpr std::uint64_t wake_time = 80'000;
// Now and then it takes far longer, which an experiment would show.
constexpr std::uint64_t wake_time_in_play = 5'000'000;

}  // namespace

Worker::Worker(unsigned number, unsigned workers, bool busy_poll, int bell)
    : number_(number),
      workers_(workers),
      busy_poll_(busy_poll),
      station_(number, bell),
      events_(checked(epoll_create1(EPOLL_CLOEXEC), "wait for frames")),
      alarm_(checked(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "wait for requests")) {
    epoll_event event{EPOLLIN | EPOLLET, {.u64 = alarm_event}};
    checked(epoll_ctl(events_.get(), EPOLL_CTL_ADD, alarm_.get(), &event), "wait for requests");
}

void Worker::run() {
    prctl(PR_SET_TIMERSLACK, 1);
    unsigned idle_rounds = 0;
    std::uint64_t look_at = 0;
    while (!stopping_) {
        bool busy = false;
        for (const Queue& queue : sources_.queues) {
            busy |= station_.poll(queue);
        }
        if (polls_tunnels_) {
            busy |= station_.tunnels->receive(nanoseconds_now);
        }
        if (station_.has_work() || has_descriptors()) {
            const std::uint64_t now = nanoseconds_now();
            busy |= station_.turn(now);
            if (busy && has_descriptors() && now >= look_at) {
                look(0);
                look_at = now + look_interval;
            }
            if (station_.tunnels) {
                station_.tunnels->send_due(now, busy);
            }
        }
        if (errand_.load(std::memory_order_acquire) != nullptr) [[unlikely]] {
            run_errand();
            continue;
        }
        idle_rounds = busy ? 0 : std::min(idle_rounds + 1, 1U << 16);
        if (const auto wait = busy ? 0 : patience(idle_rounds);
            !busy && (wait != 0 || has_descriptors())) {
            look(wait);
            look_at = has_descriptors() ? nanoseconds_now() + look_interval : 0;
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
    if (sources_.must_poll || polls_tunnels_) {
        // It spins briefly and then sleeps ever longer, so that many forwarders can share a core.
        wait = std::min(5000 * std::uint64_t{std::max(idle_rounds, spins) - spins}, longest_nap);
    }
    if (const std::optional<std::uint64_t> due = station_.next_time()) {
        const std::uint64_t soon =
            nanoseconds_now() + (station_.plays() ? wake_time_in_play : wake_time);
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
    const std::uint64_t now = ready > 0 ? nanoseconds_now() : 0;
    for (const epoll_event& event : std::span(events, std::max(ready, 0))) {
        if (event.data.u64 == tunnel_event) {
            station_.tunnels->receive(nanoseconds_now);
        }
        if (event.data.u64 >= tunnel_event) {
            continue;
        }
        const auto slot = static_cast<std::uint32_t>(event.data.u64);
        // A deleted interface would report its error for ever.
        if (!station_.engine.read_host(slot, now) && (event.events & EPOLLERR) != 0) {
            epoll_ctl(events_.get(), EPOLL_CTL_DEL, station_.tap_at(slot).descriptor(), nullptr);
        }
    }
}

void Worker::prepare_for(const Snapshot& snapshot) {
    prepared_ = {};
    for (const Queue& queue : snapshot.queues) {
        if (queue.worker == number_) {
            prepared_.queues.push_back(queue);
            prepared_.must_poll |= queue.port->sockets().empty();
            for (const int socket : queue.port->sockets()) {
                prepared_.descriptors.emplace_back(socket, device_event);
            }
        }
    }
    for (const auto& [tap, slot] : snapshot.taps) {
        if (snapshot.state.ends[slot].link.node % workers_ == number_) {
            prepared_.descriptors.emplace_back(tap->descriptor(), slot);
            prepared_.has_taps = true;
        }
    }
    std::ranges::sort(prepared_.descriptors);
    call([&](Station& station) { station.make_room_for(snapshot); });
}

void Worker::watch(const Sources& wanted) {
    for (const auto& each : sources_.descriptors) {
        if (!std::ranges::binary_search(wanted.descriptors, each)) {
            epoll_ctl(events_.get(), EPOLL_CTL_DEL, each.first, nullptr);
        }
    }
    for (const auto& each : wanted.descriptors) {
        // Another worker may be the one to empty a device's socket, so only its changes count.
        epoll_event event{each.second == device_event ? EPOLLIN | EPOLLET : +EPOLLIN,
                          {.u64 = each.second}};
        if (!std::ranges::binary_search(sources_.descriptors, each)) {
            epoll_ctl(events_.get(), EPOLL_CTL_ADD, each.first, &event);
        }
    }
}

void Worker::run_errand() {
    try {
        (*errand_.exchange(nullptr))(station_);
    } catch (...) {
        failure_ = std::current_exception();
    }
    errand_done_.release();
}

void Worker::call(const std::function<void(Station&)>& errand) {
    errand_.store(&errand, std::memory_order_release);
    eventfd_write(alarm_.get(), 1);
    errand_done_.acquire();
    if (failure_) {
        std::rethrow_exception(std::exchange(failure_, nullptr));
    }
}

void Worker::show(const Snapshot& snapshot, std::span<const std::uint32_t> changed_slots) {
    const auto errand = [&](Station& station) {
        station.show(snapshot, changed_slots);
        watch(prepared_);
        std::swap(sources_, prepared_);
    };
    call(std::ref(errand));
}

void Worker::open_tunnels(const TunnelSettings& settings, std::unique_ptr<Carrier> carrier) {
    call([&](Station& station) {
        const int descriptor = carrier->descriptor();
        epoll_event event{EPOLLIN, {.u64 = tunnel_event}};
        polls_tunnels_ = epoll_ctl(events_.get(), EPOLL_CTL_ADD, descriptor, &event) != 0;
        station.tunnels.emplace(station.engine, station.sink, settings, number_,
                                std::move(carrier));
    });
}

void Worker::stop() {
    call([&](Station& station) {
        station.tunnels.reset();
        polls_tunnels_ = false;
        stopping_ = true;
    });
}

}  // namespace waypost::dpdk
