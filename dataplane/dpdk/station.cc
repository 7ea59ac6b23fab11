#include "dataplane/dpdk/station.h"

#include "dataplane/burst/transit.h"
#include "dataplane/dpdk/clock.h"

namespace waypost::dpdk {
namespace {

std::uint8_t* start_of(const rte_mbuf* frame) {
    return static_cast<std::uint8_t*>(frame->buf_addr) + frame->data_off;
}

// Null if the pool is empty, or its buffers are too short.
rte_mbuf* copy_into(rte_mempool* pool, const std::uint8_t* start, std::uint32_t length) {
    rte_mbuf* copy = rte_pktmbuf_alloc(pool);
    if (copy == nullptr || rte_pktmbuf_append(copy, length) == nullptr) {
        rte_pktmbuf_free(copy);
        return nullptr;
    }
    std::memcpy(start_of(copy), start, length);
    return copy;
}

// Returns the frames for which the pool had room.
std::span<rte_mbuf*> move_into(rte_mempool* pool, std::span<rte_mbuf*> frames) {
    std::size_t count = 0;
    for (rte_mbuf* frame : frames) {
        rte_mbuf* moved = frame;
        if (frame->pool != pool) {
            moved = copy_into(pool, start_of(frame), frame->data_len);
            rte_pktmbuf_free(frame);
        }
        if (moved != nullptr) {
            frames[count++] = moved;
        }
    }
    return frames.first(count);
}

}  // namespace

Station::Station(unsigned number, int bell)
    : engine(*this, nanoseconds_now() + number), outbox(bell), number_(number) {}

void Station::make_room_for(const Snapshot& snapshot) {
    engine.make_room_for(snapshot.state);
    passing_.resize(std::max(passing_.size(), snapshot.devices.size()));
}

void Station::show(const Snapshot& snapshot, std::span<const std::uint32_t> changed_slots) {
    snapshot_ = &snapshot;
    engine.set_time(nanoseconds_now());
    if (player_) {
        return player_->follow(snapshot.state, changed_slots);
    }
    engine.show(snapshot.state, changed_slots);
}

void Station::begin_play(play::Script script, std::deque<NetworkState> tables,
                         std::uint64_t origin) {
    engine.set_time(nanoseconds_now());
    player_.emplace(engine, std::move(script), std::move(tables), origin, nanoseconds_now);
}

std::string Station::records(bool stop) {
    if (stop) {
        player_->finish();
    }
    return player_->take_records();
}

void Station::end_play() {
    engine.end_play();
    engine.show(snapshot_->state, {});
    player_.reset();
}

bool Station::poll(const Queue& queue) {
    std::size_t count = engine.is_crowded() ? 0
                                            : rte_eth_rx_burst(queue.port->id(), queue.number,
                                                               lent_, device_burst_size);
    if (count == 0) {
        return false;
    }
    lender_has_own_pools_ = queue.port->has_own_pools();
    if (queue.port->is_hardware()) {
        // A NIC has put the frames in memory, and not in this core's cache.
        for (const rte_mbuf* frame : std::span(lent_, count)) {
            __builtin_prefetch(start_of(frame));
        }
        // Its buffers are short, so the first of a chain could pass for a whole frame.
        const auto is_lost = [&](rte_mbuf* frame) { return !join_chain(queue.slot, frame); };
        count = std::remove_if(lent_, lent_ + count, is_lost) - lent_;
    }
    count = generator.faces_devices() ? sift_for_sink(count, nanoseconds_now())
                                      : pass_through(queue.slot, count);
    std::size_t whole = 0;
    for (rte_mbuf* frame : std::span(lent_, count)) {
        if (join_chain(queue.slot, frame)) [[likely]] {
            // A header that is put on reaches into the line before.
            __builtin_prefetch(start_of(frame) - 1);
            __builtin_prefetch(start_of(frame));
            loans_[whole] = {start_of(frame), frame->data_len, frame->data_off, frame->buf_len};
            lent_[whole++] = frame;
        }
    }
    if (whole == 0) {
        return true;
    }
    const std::span loans(loans_, whole);
    for (const Loan& loan : loans.first(queue.lacks_checksums ? whole : 0)) {
        finish_offloaded_checksum({loan.start, loan.length});
    }
    for (const std::uint8_t number : engine.receive(queue.slot, loans, nanoseconds_now())) {
        rte_pktmbuf_free(lent_[number]);
    }
    return true;
}

// A driver may spread a frame over several buffers. If it does not fit the first, it is longer
// than the port's MTU, and is dropped.
[[gnu::always_inline]] inline bool Station::join_chain(std::uint32_t slot, rte_mbuf* frame) {
    if (rte_pktmbuf_linearize(frame) == 0) [[likely]] {
        return true;
    }
    rte_pktmbuf_free(frame);
    engine.count_as_lost(slot, WP_DROP_TOO_BIG, 1);
    return false;
}

// This and the next return the number of frames that are left.
std::size_t Station::pass_through(std::uint32_t slot, std::size_t count) {
    const std::size_t left = engine.pass_through(
        slot, std::span(lent_, count),
        [](const rte_mbuf* frame) { return std::span(start_of(frame), frame->data_len); },
        [batches = passing_.data()](std::uint32_t exit, std::uint32_t device,
                                    std::span<rte_mbuf*> frames) {
            Passing& batch = batches[device];
            batch.slot = exit;
            std::memcpy(batch.frames + batch.count, frames.data(), frames.size_bytes());
            batch.count += frames.size();
        });
    for (std::uint32_t device = 0; left < count && device < passing_.size(); ++device) {
        if (Passing& batch = passing_[device]; batch.count > 0) {
            if (const std::size_t lost =
                    send(device, {batch.frames, std::exchange(batch.count, 0)})) {
                engine.counters_at(batch.slot).drops[WP_DROP_QUEUE_FULL] += lost;
            }
        }
    }
    return left;
}

std::size_t Station::sift_for_sink(std::size_t count, std::uint64_t now) {
    std::size_t left = 0;
    for (rte_mbuf* frame : std::span(lent_, count)) {
        if (sink.absorb_from_device({start_of(frame), frame->data_len}, now)) {
            rte_pktmbuf_free(frame);
        } else {
            lent_[left++] = frame;
        }
    }
    return left;
}

bool Station::turn(std::uint64_t now) {
    if (player_) {
        return player_->step(now);
    }
    engine.release(now);
    if (generator.sending()) {
        generator.faces_devices() ? generate_on_port(now) : generator.feed(engine, now);
    }
    const bool moved = engine.turn(now);
    return engine.serve_due_queues() || moved || generator.sending();
}

void Station::generate_on_port(std::uint64_t now) {
    const std::uint32_t slot = generator.slot();
    Port& port = *snapshot_->devices[engine.end(slot).device].outlet;
    const std::uint32_t count = generator.count_due(now, device_burst_size / 2);
    rte_mbuf* frames[device_burst_size];
    if (count == 0 || rte_pktmbuf_alloc_bulk(port.pool(number_), frames, count) != 0) {
        return;
    }
    for (rte_mbuf* frame : std::span(frames, count)) {
        frame->pkt_len = frame->data_len = generator.write_ready_frame(start_of(frame), now);
    }
    const std::uint32_t sent = port.transmit(number_, frames, count);
    rte_pktmbuf_free_bulk(frames + sent, count - sent);
    generator.count_as_sent(sent, count);
    engine.counters_at(slot).sent[0] += sent;
}

std::size_t Station::transmit(std::uint32_t device, std::span<const Outgoing> frames) {
    Port& port = *snapshot_->devices[device].outlet;
    rte_mbuf* buffers[device_burst_size];
    std::size_t count = 0;
    for (const Outgoing& frame : frames) {
        if (is_loan(frame.holder)) [[likely]] {
            const auto number = static_cast<std::size_t>(frame.holder);
            rte_mbuf* buffer = lent_[number];
            // Most frames leave as long as they came, and the mbuf may have left the cache by now.
            if (const Loan& loan = loans_[number];
                frame.start != loan.start || frame.length != loan.length) {
                buffer->data_off = loan.headroom + (frame.start - loan.start);
                buffer->pkt_len = buffer->data_len = frame.length;
            }
            buffers[count++] = buffer;
        } else if (rte_mbuf* copy = copy_into(port.pool(number_), frame.start, frame.length)) {
            buffers[count++] = copy;
        }
    }
    const std::span ready(buffers, count);
    return frames.size() - count +
           send(device, port.is_hardware() ? port.prepare(number_, ready) : ready);
}

// Returns the number of frames that the port did not take, which it frees.
std::size_t Station::send(std::uint32_t device, std::span<rte_mbuf*> frames) {
    Port& port = *snapshot_->devices[device].outlet;
    const std::span ready = lender_has_own_pools_ && port.sends_in_place()
                                ? move_into(port.pool(number_), frames)
                                : frames;
    const std::size_t sent = port.transmit(number_, ready.data(), ready.size());
    if (sent < ready.size()) [[unlikely]] {
        rte_pktmbuf_free_bulk(&ready[sent], ready.size() - sent);
    }
    return frames.size() - sent;
}

long Station::read(std::uint32_t tap, VirtioHeader& virtio, std::span<std::uint8_t> room) {
    return snapshot_->taps[tap].outlet->read(virtio, room);
}

bool Station::write(std::uint32_t tap, std::span<const iovec> parts) {
    return snapshot_->taps[tap].outlet->write(parts);
}

bool Station::hand_back(std::uint32_t caller, std::uint32_t node,
                        std::span<const std::uint8_t> frame) {
    const HostFrame head{node, static_cast<std::uint32_t>(frame.size())};
    return outbox.add(Notice::Kind::returned, caller, head, frame);
}

void Station::absorb(std::span<const Descriptor> frames, std::uint64_t now) {
    sink.absorb(frames, generator.hop_limit(), engine, now);
}

void Station::heard(std::uint32_t slot, const std::uint8_t* mac) {
    outbox.add(Notice::Kind::heard, slot, *reinterpret_cast<const rte_ether_addr*>(mac));
}

bool Station::captured(std::uint32_t slot, const Packet& packet) {
    const struct {
        std::uint64_t nanoseconds;
        std::uint32_t length;
        std::uint32_t slot;
    } head{nanoseconds_now(), wp_length(&packet), slot};
    static_assert(sizeof head == offsetof(wp_captured, bytes));
    return outbox.add(Notice::Kind::captured, engine.end(slot).link.node, head,
                      {packet.start, std::min<std::size_t>(head.length, WP_CAPTURE_BYTES)});
}

}  // namespace waypost::dpdk
