// The burst loop of one core.
#pragma once

#include <rte_ring.h>

#include <array>
#include <atomic>
#include <memory>
#include <vector>

#include "dataplane/dpdk/port.h"
#include "dataplane/dpdk/published.h"
#include "dataplane/node_state.h"

namespace waypost::dpdk {

struct Queue {
    std::uint16_t port;
    std::uint16_t number;
    std::uint32_t slot;
    unsigned worker;
};

struct Snapshot {
    NodeState state;
    std::array<std::shared_ptr<Port>, max_slots> ports;  // UDP links may share one
    std::vector<Queue> queues;
    rte_ring* captured = nullptr;  // of wp_captured
};

// Nothing here is written by another worker.
class alignas(RTE_CACHE_LINE_SIZE) Worker final : Observer {
public:
    Worker(Published<Snapshot>& published, unsigned number, bool busy_poll)
        : published_(published), number_(number), busy_poll_(busy_poll) {}

    void run();

    // For the control thread.
    void stop() { stopping_.store(true, std::memory_order_relaxed); }
    void ask_for_gateways() { asking_.store(true, std::memory_order_relaxed); }
    void add_counters_to(std::vector<wp_counters>& totals) const;
    // The address last heard on a link, in the low six bytes, or 0.
    std::uint64_t take_heard(std::uint32_t slot) { return heard_[slot].exchange(0); }

private:
    bool poll(const Queue& queue);
    void answer_or_free(std::uint32_t slot, std::span<rte_mbuf*> frames);
    void transmit(std::uint32_t slot, rte_mbuf** frames, std::uint32_t count);
    void send_arp_requests();
    void heard(std::uint32_t slot, const std::uint8_t* mac) override;
    bool captured(std::uint32_t slot, const Packet& packet) override;

    Published<Snapshot>& published_;
    const unsigned number_;
    const bool busy_poll_;
    const Snapshot* snapshot_ = nullptr;
    World world_{};
    std::array<wp_counters, max_slots> counters_{};
    std::array<std::atomic<std::uint64_t>, max_slots> heard_{};
    std::atomic<bool> stopping_ = false;
    std::atomic<bool> asking_ = false;
};

}  // namespace waypost::dpdk
