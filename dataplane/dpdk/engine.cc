// The way in, and the turn. exits.cc has the way out.
#include "dataplane/dpdk/engine.h"

#include "dataplane/dpdk/clock.h"
#include "dataplane/dpdk/folded.h"

namespace waypost::dpdk {
namespace {

// The generator keeps no more than this under way, so that the frames stay in the first cache.
constexpr std::size_t generated_at_once = burst_size;
// With more than this under way, hosts and devices wait in their own queues.
constexpr std::size_t crowded = 4096;

}  // namespace

// Sorts frames into those that go straight to another node and all others, without a branch.
struct Engine::MemoryExit {
    Waiting* onward;
    Waiting* others;

    void operator()(const LinkEnd& end, std::uint32_t slot, rte_mbuf* frame) {
        const std::size_t straight = end.way == Way::memory ? 1 : 0;
        *onward = {frame, end.far_slot, end.far_table};
        others->frame = frame;
        others->slot = slot;
        onward += straight;
        others += 1 - straight;
    }
};

struct Engine::DeviceExit {
    Engine& engine;
    Batch* batches;

    void operator()(const LinkEnd& end, std::uint32_t slot, rte_mbuf* frame) const {
        if (end.way == Way::device) [[likely]] {
            Batch& batch = batches[end.index];
            batch.frames[batch.count++] = frame;
        } else {
            engine.depart(frame, slot);
        }
    }

    void all(const LinkEnd& end, std::uint32_t slot, std::span<rte_mbuf* const> frames) const {
        if (end.way == Way::device) [[likely]] {
            Batch& batch = batches[end.index];
            std::memcpy(batch.frames + batch.count, frames.data(), frames.size_bytes());
            batch.count += frames.size();
            return;
        }
        for (rte_mbuf* frame : frames) {
            engine.depart(frame, slot);
        }
    }
};

Engine::Engine(unsigned number, int bell) : outbox(bell), number_(number) {
    world_.observer = this;
    world_.random ^= nanoseconds_now() + number;
}

void Engine::make_room_for(const Snapshot& snapshot) {
    const auto grow = [](auto& items, std::size_t size) {
        items.resize(std::max(items.size(), size));
    };
    grow(counters, snapshot.state.ends.size());
    world_.counters = counters.data();
    for (const int parity : {0, 1}) {
        grow(tallies_[parity], snapshot.state.ends.size());
        world_.tallies[parity] = tallies_[parity].data();
    }
    grow(batches_, snapshot.devices.size());
    grow(last_arrival_, snapshot.lines.size());
    grow(answered_, snapshot.settings.count_hops ? snapshot.state.nodes.size() : 0);
}

void Engine::reset_counters(std::uint32_t slot) {
    counters[slot] = {};
    tallies_[0][slot] = tallies_[1][slot] = {};
}

void Engine::show(const Snapshot& snapshot) {
    snapshot_ = &snapshot;
    snapshot.state.show_to(world_);
    store_.set_limit(snapshot.settings.buffer_bytes);
    last_heard_ = 0;
    // A capture may have begun or ended at the far end of a link, or the link be gone.
    for (Waiting& waiting : next_.all()) {
        waiting.table = snapshot.state.table_at(waiting.slot);
    }
}

bool Engine::poll(const Queue& queue) {
    rte_mbuf* frames[burst_size];
    const std::uint32_t count =
        next_.size() < crowded
            ? rte_eth_rx_burst(queue.port->id(), queue.number, frames, burst_size)
            : 0;
    if (count == 0) {
        return false;
    }
    if (!snapshot_->lines.empty() || snapshot_->settings.count_hops || tester.faces_devices())
        [[unlikely]] {
        now_ = nanoseconds_now();
    }
    if (tester.faces_devices()) [[unlikely]] {
        for (rte_mbuf* frame : std::span(frames, count)) {
            tester.receive_from_device(frame, now_) ? rte_pktmbuf_free(frame)
                                                    : step({frame, queue.slot});
        }
    } else {
        // A NIC has put the frames in memory, and not in this core's cache.
        for (const rte_mbuf* frame : std::span(frames, queue.port->is_hardware() ? count : 0)) {
            __builtin_prefetch(Mbufs::start(frame));
        }
        for (const rte_mbuf* frame : std::span(frames, queue.lacks_checksums ? count : 0)) {
            finish_offloaded_checksum(bytes_in(frame));
        }
        Burst<Mbufs> burst(world_, snapshot_->state);
        burst.from_device(queue.slot, std::span(frames, count), DeviceExit{*this, batches_.data()});
        for (const Waiting& waiting : burst.left()) {
            step(waiting);
        }
    }
    flush_all();
    return true;
}

bool Engine::read_from(const Attached<Tap>& tap) {
    // What a host has just written is still in the cache, as long as we take little at a time.
    constexpr std::size_t enough_bytes = 1 << 16;
    constexpr std::size_t enough_frames = 32;
    std::size_t bytes = 0;
    for (std::size_t turn = 0;
         turn < enough_frames && bytes < enough_bytes && next_.size() < crowded; ++turn) {
        rte_mbuf* large = store_.take(BufferStore::longest_segment, from_host);
        std::uint8_t spare[BufferStore::longest_frame];
        const std::span<std::uint8_t> room =
            large ? std::span(Mbufs::start(large), BufferStore::longest_segment) : spare;
        VirtioHeader virtio;
        const long length = tap.outlet->read(virtio, room);
        const bool fits = static_cast<std::size_t>(length) <= room.size();
        const std::optional<Fold> folded =
            fits ? fold(virtio, room.first(length), BufferStore::longest_frame - 256)
                 : std::nullopt;
        rte_mbuf* frame = nullptr;
        if (folded && folded->frames > 1 && large != nullptr) {
            frame = std::exchange(large, nullptr);
            set_fold(frame, *folded, length);
        } else if (folded && folded->frames == 1) {
            frame = store_.copy(room.data(), length, from_host);
        }
        if (large != nullptr) {
            store_.give_back(large);
        }
        if (length < 0) {
            break;
        }
        bytes += length + 1;
        if (frame != nullptr) {
            arrive_from_host(frame, tap.slot);
        } else {
            const bool sound = folded || room.data() == spare;
            ++counters[tap.slot].received[snapshot_->state.parity];
            ++counters[tap.slot].drops[sound ? WP_DROP_QUEUE_FULL : WP_DROP_MALFORMED];
        }
    }
    return bytes > 0;
}

void Engine::arrive_from_host(rte_mbuf* frame, std::uint32_t slot) {
    next_.add({frame, slot, snapshot_->state.table_at(slot)});
}

void Engine::inject(std::uint32_t host, std::string_view frame, std::uint32_t origin) {
    const std::uint32_t slot = snapshot_->state.nodes[host].host_slot;
    const auto* bytes = reinterpret_cast<const std::uint8_t*>(frame.data());
    if (rte_mbuf* copy = store_.copy(bytes, frame.size(), origin)) {
        arrive_from_host(copy, slot);
    }
}

bool Engine::turn(std::uint64_t now) {
    now_ = now;
    const NetworkState& state = snapshot_->state;
    delayed_.release(now, generated_at_once, [&](std::span<const Waiting> due) {
        Waiting* room = next_.room_for(due.size());
        for (const Waiting& waiting : due) {
            __builtin_prefetch(waiting.frame);
            __builtin_prefetch(BufferStore::first_bytes(waiting.frame));
            *room++ = {waiting.frame, waiting.slot,
                       snapshot_->needs_real_frames ? state.table_at(waiting.slot) : waiting.table};
        }
        next_.grow(due.size());
    });
    if (tester.sending() && tester.faces_devices()) {
        tester.transmit(now, world_, *snapshot_, number_);
    } else if (tester.sending()) {
        const std::size_t least = next_.size() < crowded ? 1 : 0;
        const std::size_t most =
            generated_at_once - std::min(next_.size(), generated_at_once - least);
        next_.grow(tester.generate(now, most, world_, *snapshot_, store_, next_.room_for(most)));
    }
    if (next_.size() >= crowded && ++crowded_turns_ % 256 == 0) [[unlikely]] {
        shed_far_travelers();
    }
    std::swap(present_, next_);
    next_.clear();
    for (std::span<const Waiting> left = present_.all(); !left.empty();) {
        const std::size_t count = std::min<std::size_t>(left.size(), burst_size);
        forward(left.first(count));
        left = left.subspan(count);
    }
    flush_all();
    return !present_.empty() || tester.sending();
}

// Frames in a loop would otherwise keep all others out for as long as their hop limit lasts.
void Engine::shed_far_travelers() {
    constexpr std::uint32_t far = 1024;
    std::swap(present_, next_);
    next_.clear();
    for (const Waiting& waiting : present_.all()) {
        const LinkEnd& end = world_.ends[waiting.slot];
        const wp_header* header =
            wp_header_of(reinterpret_cast<wp_ethernet*>(Mbufs::start(waiting.frame)));
        std::uint32_t directory = 0;
        const std::uint32_t* words =
            end.hops != 0 ? wp_directory_at(world_, end.link.node, &directory) : nullptr;
        if (words == nullptr ||
            wp_swap16(header->hop_limit) + far > words[directory + WP_DIRECTORY_HOP_LIMIT]) {
            next_.add(waiting);
            continue;
        }
        counters[waiting.slot].received[header->epoch & 1] += Mbufs::weight(waiting.frame);
        counters[waiting.slot].drops[WP_DROP_QUEUE_FULL] += Mbufs::weight(waiting.frame);
        store_.give_back(waiting.frame);
    }
}

void Engine::forward(std::span<const Waiting> frames) {
    Waiting others[burst_size + 1];
    Waiting* const onward = next_.room_for(frames.size() + 1);
    Burst<Mbufs> burst(world_, snapshot_->state);
    const MemoryExit exit = burst.from_memory(frames, MemoryExit{onward, others});
    next_.grow(exit.onward - onward);
    if (world_.ends.size() > NetworkState::cached_slots) {
        for (const Waiting& waiting : std::span(onward, exit.onward)) {
            if (waiting.table < snapshot_->state.heads.size()) {
                touch(&snapshot_->state.heads[waiting.table]);
            }
        }
    }
    const std::size_t leaving =
        tester.receive_all({others, exit.others}, world_.ends.data(), now_, store_);
    depart_all({others, leaving});
    for (const Waiting& waiting : burst.left()) {
        step(waiting);
    }
}

std::optional<std::uint64_t> Engine::next_time() const {
    return delayed_.empty() ? std::nullopt : std::optional(delayed_.next_time());
}

std::uint64_t Engine::count_held(const std::function<bool(const rte_mbuf*)>& test) const {
    std::uint64_t count = 0;
    const auto add = [&](const Waiting& waiting) { count += test(waiting.frame) ? 1 : 0; };
    std::ranges::for_each(next_.all(), add);
    delayed_.for_each(add);
    return count;
}

// Once is enough: the control thread answers with a new snapshot.
void Engine::heard(std::uint32_t slot, const std::uint8_t* mac) {
    if (from_device_ && std::exchange(last_heard_, slot) != slot) {
        outbox.add(Notice::Kind::heard, slot, *reinterpret_cast<const rte_ether_addr*>(mac));
    }
}

bool Engine::captured(std::uint32_t slot, const Packet& packet) {
    const struct {
        std::uint64_t nanoseconds;
        std::uint32_t length;
        std::uint32_t slot;
    } head{nanoseconds_now(), wp_length(&packet), slot};
    static_assert(sizeof head == offsetof(wp_captured, bytes));
    return outbox.add(Notice::Kind::captured, world_.ends[slot].link.node, head,
                      {packet.start, std::min<std::size_t>(head.length, WP_CAPTURE_BYTES)});
}

}  // namespace waypost::dpdk
