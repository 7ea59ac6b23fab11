// What one worker works with: its engine, its share of the tester, and the DPDK ports and TAP
// interfaces as that engine's outlets.
#pragma once

#include "dataplane/burst/engine.h"
#include "dataplane/dpdk/outbox.h"
#include "dataplane/dpdk/snapshot.h"
#include "dataplane/play/player.h"
#include "dataplane/tester/generator.h"
#include "dataplane/tester/sink.h"
#include "dataplane/tunnel/tunnels.h"

namespace waypost::dpdk {

class Station final : Outlets {
public:
    Station(unsigned number, int bell);

    void make_room_for(const Snapshot& snapshot);
    // The snapshot must last until the next call.
    void show(const Snapshot& snapshot, std::span<const std::uint32_t> changed_slots);
    const Tap& tap_at(std::uint32_t slot) const {
        return *snapshot_->taps[engine.end(slot).tap].outlet;
    }

    // Each returns whether there was anything to do.
    bool poll(const Queue& queue);
    bool turn(std::uint64_t now);
    bool has_work() const { return engine.has_work() || generator.sending() || player_; }
    // Nothing is due before then.
    std::optional<std::uint64_t> next_time() const {
        return player_ ? player_->next_time() : engine.next_time();
    }

    bool plays() const { return player_.has_value(); }
    void begin_play(play::Script script, std::deque<NetworkState> tables, std::uint64_t origin);
    std::string records(bool stop);
    // The first tables forward again, and the links stay as the play has left them.
    void end_play();

    Engine engine;
    Generator generator;
    Sink sink;
    Outbox outbox;
    std::optional<Tunnels> tunnels;

private:
    // Frames that have only passed through, and leave on one device.
    struct Passing {
        std::uint32_t slot = 0;
        std::uint32_t count = 0;
        rte_mbuf* frames[device_burst_size];
    };

    std::size_t transmit(std::uint32_t device, std::span<const Outgoing> frames) override;
    long read(std::uint32_t tap, VirtioHeader& virtio, std::span<std::uint8_t> room) override;
    bool write(std::uint32_t tap, std::span<const iovec> parts) override;
    bool hand_back(std::uint32_t caller, std::uint32_t node,
                   std::span<const std::uint8_t> frame) override;
    void absorb(std::span<const Descriptor> frames, std::uint64_t now) override;
    void heard(std::uint32_t slot, const std::uint8_t* mac) override;
    bool captured(std::uint32_t slot, const Packet& packet) override;

    std::size_t send(std::uint32_t device, std::span<rte_mbuf*> frames);
    std::size_t pass_through(std::uint32_t slot, std::size_t count);
    bool join_chain(std::uint32_t slot, rte_mbuf* frame);
    std::size_t sift_for_sink(std::size_t count, std::uint64_t now);
    void generate_on_port(std::uint64_t now);

    const unsigned number_;
    const Snapshot* snapshot_ = nullptr;
    std::optional<play::Player> player_;
    // The burst from a device that is in hand.
    bool lender_has_own_pools_ = false;
    rte_mbuf* lent_[device_burst_size];
    Loan loans_[device_burst_size];
    std::vector<Passing> passing_;  // by device
};

}  // namespace waypost::dpdk
