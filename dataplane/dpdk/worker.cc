#include "dataplane/dpdk/worker.h"

#include <rte_ring_elem.h>

#include <algorithm>
#include <chrono>
#include <thread>

#include "dataplane/burst.h"
#include "dataplane/counters.h"
#include "dataplane/dpdk/arp.h"

namespace waypost::dpdk {
namespace {

struct Mbufs {
    static std::uint8_t* start(rte_mbuf* frame) { return rte_pktmbuf_mtod(frame, std::uint8_t*); }
    static std::uint32_t length(const rte_mbuf* frame) { return frame->data_len; }

    static Packet open(rte_mbuf* frame) {
        auto* buffer = static_cast<std::uint8_t*>(frame->buf_addr);
        return {start(frame), start(frame) + length(frame), buffer, buffer + frame->buf_len};
    }

    static void close(rte_mbuf* frame, const Packet& packet) {
        frame->data_off = packet.start - packet.buffer_start;
        frame->pkt_len = frame->data_len = packet.end - packet.start;
    }
};

// An idle worker spins briefly and then sleeps ever longer, so that many nodes can share a core.
void back_off(unsigned idle_rounds) {
    constexpr unsigned spins = 64;
    constexpr unsigned longest_sleep = 1000;
    if (idle_rounds > spins) {
        const unsigned sleep = std::min(5 * (idle_rounds - spins), longest_sleep);
        std::this_thread::sleep_for(std::chrono::microseconds(sleep));
    }
}

}  // namespace

void Worker::run() {
    world_.counters = counters_.data();
    world_.observer = this;
    world_.random ^= rte_rdtsc();
    unsigned idle_rounds = 0;
    while (!stopping_.load(std::memory_order_relaxed)) {
        snapshot_ = &published_.read(number_);
        snapshot_->state.show_to(world_);
        bool busy = busy_poll_;
        for (const Queue& queue : snapshot_->queues) {
            busy |= queue.worker == number_ && poll(queue);
        }
        if (asking_.load(std::memory_order_relaxed)) [[unlikely]] {
            send_arp_requests();
        }
        idle_rounds = busy ? 0 : std::min(idle_rounds + 1, 1U << 16);
        back_off(idle_rounds);
    }
    published_.leave(number_);
}

bool Worker::poll(const Queue& queue) {
    rte_mbuf* frames[burst_size];
    const std::uint32_t count = rte_eth_rx_burst(queue.port, queue.number, frames, burst_size);
    if (count == 0) {
        return false;
    }
    forward_burst<Mbufs>(world_, snapshot_->state, queue.slot, std::span(frames, count),
                         [&](std::uint32_t outcome, std::span<rte_mbuf*> group) {
                             if (outcome == WP_PASSED) [[unlikely]] {
                                 answer_or_free(queue.slot, group);
                             } else if (outcome == WP_DROPPED) {
                                 rte_pktmbuf_free_bulk(group.data(), group.size());
                             } else {
                                 transmit(outcome, group.data(), group.size());
                             }
                         });
    return true;
}

// No kernel stands behind a DPDK port to take the frames of other protocols.
void Worker::answer_or_free(std::uint32_t slot, std::span<rte_mbuf*> frames) {
    for (rte_mbuf* frame : frames) {
        if (answer_arp(world_, slot, frame)) {
            transmit(slot, &frame, 1);
        } else {
            rte_pktmbuf_free(frame);
        }
    }
}

void Worker::transmit(std::uint32_t slot, rte_mbuf** frames, std::uint32_t count) {
    const std::uint32_t sent = snapshot_->ports[slot]->transmit(number_, frames, count);
    if (sent < count) [[unlikely]] {
        counters_[slot].drops[WP_DROP_QUEUE_FULL] += count - sent;
        rte_pktmbuf_free_bulk(frames + sent, count - sent);
    }
}

void Worker::send_arp_requests() {
    asking_.store(false, std::memory_order_relaxed);
    for (std::uint32_t slot = 0; slot < max_slots; ++slot) {
        const wp_link& link = snapshot_->state.links[slot];
        if ((link.flags & WP_LINK_UDP) == 0 || (link.flags & WP_LINK_LEARN) == 0) {
            continue;
        }
        if (rte_mbuf* request = rte_pktmbuf_alloc(snapshot_->ports[slot]->pool())) {
            write_arp_request(link, request);
            transmit(slot, &request, 1);
        }
    }
}

void Worker::heard(std::uint32_t slot, const std::uint8_t* mac) {
    std::uint64_t address = 0;
    std::memcpy(&address, mac, RTE_ETHER_ADDR_LEN);
    heard_[slot].store(address, std::memory_order_relaxed);
}

bool Worker::captured(std::uint32_t slot, const Packet& packet) {
    wp_captured record;
    record.nanoseconds = std::chrono::steady_clock::now().time_since_epoch().count();
    record.length = wp_length(&packet);
    record.slot = slot;
    std::memcpy(record.bytes, packet.start, std::min<std::size_t>(record.length, WP_CAPTURE_BYTES));
    return rte_ring_enqueue_elem(snapshot_->captured, &record, sizeof record) == 0;
}

// As with DPDK's own statistics, the words are read while their one writer goes on.
__attribute__((no_sanitize("thread"))) void Worker::add_counters_to(
    std::vector<wp_counters>& totals) const {
    for (std::uint32_t slot = 0; slot < max_slots; ++slot) {
        totals[slot] += counters_[slot];
    }
}

}  // namespace waypost::dpdk
