// The loop of one forwarding core, which sleeps on its descriptors when it has nothing to do.
#pragma once

#include <atomic>
#include <deque>
#include <semaphore>
#include <stdexcept>

#include "dataplane/dpdk/station.h"

namespace waypost::dpdk {

class alignas(RTE_CACHE_LINE_SIZE) Worker {
public:
    // `bell` is an eventfd, rung when the outbox has something.
    Worker(unsigned number, unsigned workers, bool busy_poll, int bell);

    void run();

    // The rest is for the control thread, which touches a worker's state in no other way.

    // Has the worker do something between two turns, and waits for it. Passes on its exception.
    void call(const std::function<void(Station&)>& errand);
    // This is all of a change that can fail, and must come first.
    void prepare_for(const Snapshot& snapshot);
    // Once this returns, the worker no longer reads the snapshot before.
    void show(const Snapshot& snapshot, std::span<const std::uint32_t> changed_slots);
    void open_tunnels(const TunnelSettings& settings, std::unique_ptr<Carrier> carrier);
    void stop();

private:
    // Where this worker's frames come from.
    struct Sources {
        std::vector<Queue> queues;
        std::vector<std::pair<int, std::uint64_t>> descriptors;  // with their events' data
        bool has_taps = false;
        bool must_poll = false;  // a device has no descriptor to wait on
    };

    void run_errand();
    // Whether frames may wait behind a descriptor that it has to look at.
    bool has_descriptors() const { return sources_.has_taps || station_.tunnels; }
    void watch(const Sources& wanted);
    void look(std::optional<std::uint64_t> patience);
    std::optional<std::uint64_t> patience(unsigned idle_rounds) const;

    const unsigned number_;
    const unsigned workers_;
    const bool busy_poll_;
    Station station_;
    Sources sources_;
    Sources prepared_;
    bool polls_tunnels_ = false;
    bool stopping_ = false;
    FileDescriptor events_;
    FileDescriptor alarm_;

    std::atomic<const std::function<void(Station&)>*> errand_ = nullptr;
    std::exception_ptr failure_;
    std::binary_semaphore errand_done_{0};
};

inline void for_each_station(std::deque<Worker>& workers,
                             const std::function<void(Station&)>& errand) {
    for (Worker& worker : workers) {
        worker.call(errand);
    }
}

// Of a request from the control plane.
inline void require(bool condition) {
    if (!condition) {
        throw std::invalid_argument(
            "a malformed request; use the waypost of this forwarder's build");
    }
}

}  // namespace waypost::dpdk
