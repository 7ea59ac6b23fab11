#include "dataplane/dpdk/tester.h"

#include <numeric>

#include "dataplane/dpdk/clock.h"

namespace waypost::dpdk {
namespace {

void count_as_lost(World& world, std::uint32_t slot, std::uint32_t parity, wp_drop reason,
                   std::uint64_t frames) {
    world.counters[slot].received[parity] += frames;
    world.counters[slot].drops[reason] += frames;
}

}  // namespace

void Tester::load(std::shared_ptr<const Workload> workload, unsigned worker, unsigned workers) {
    workload_ = std::move(workload);
    first_flow_ = workload_->flows.size() * worker / workers;
    end_flow_ = workload_->flows.size() * (worker + 1) / workers;
    next_flow_ = first_flow_;
    trial_ = 0;
    stop();
}

void Tester::prepare(std::uint32_t trial) {
    trial_ = trial;
    next_flow_ = first_flow_;
    sequence_ = 1;
    windows_.assign(workload_->flows.size(), {});
    result_ = {};
    stop();
}

void Tester::start(const TrialOrder& order, std::uint64_t now) {
    const double share = 1.0 * (end_flow_ - first_flow_) / workload_->flows.size();
    pacer_ = share > 0 ? Pacer(now, order.rate * share, order.seconds) : Pacer();
}

TrialResult Tester::result() const {
    TrialResult result = result_;
    result.sending = sending();
    result.seconds = pacer_.seconds();
    result.sent += faces_devices() ? 0 : pacer_.offered();
    result.arrived = std::accumulate(result.latency, result.latency + latency_buckets, 0ULL);
    return result;
}

std::size_t Tester::generate(std::uint64_t now, std::size_t most, World& world,
                             const Snapshot& snapshot, BufferStore& store, Waiting* frames) {
    if (const std::uint64_t lost = pacer_.advance(now)) {
        count_as_lost(world, workload_->flows[next_flow_].slot, snapshot.state.parity,
                      WP_DROP_QUEUE_FULL, lost);
    }
    const std::size_t count = std::min(pacer_.backlog(), most);
    if (count == 0) {
        return 0;
    }
    const std::size_t made =
        make(count, pacer_.oldest(), pacer_.gap(), world, snapshot, store, frames);
    pacer_.take(count);
    return made;
}

// As the sender's edge would, so that the frames follow a change of plan. Nothing reads a payload
// behind the stamp, and so nothing writes one.
std::size_t Tester::make(std::size_t count, std::uint64_t time, double gap, World& world,
                         const Snapshot& snapshot, BufferStore& store, Waiting* const frames) {
    constexpr std::uint32_t look_ahead = 16;
    const NetworkState& state = snapshot.state;
    const std::span<const TableHead> heads = state.heads;
    const std::uint32_t* const words = world.words[state.parity];
    const Flow* const flows = workload_->flows.data();
    const bool large = heads.size() > 4096;
    // In 256ths of a tick.
    std::uint64_t due = time / stamp_tick << 8;
    const auto step = static_cast<std::uint64_t>(gap * 256 / stamp_tick);
    const std::uint32_t trial = trial_;
    std::uint32_t next = next_flow_;
    std::uint32_t sequence = sequence_;
    Waiting* end = frames;
    for (; count > 0; --count, due += step) {
        const Flow flow = flows[next];
        const Stamp stamp{trial, next, sequence, static_cast<std::uint32_t>(due >> 8)};
        if (++next == end_flow_) [[unlikely]] {
            next = first_flow_;
            ++sequence;
        }
        const TableHead head = flow.from < heads.size() ? heads[flow.from] : TableHead();
        const std::uint32_t entry =
            head.limit != 0 ? wp_entry_of(words, head.directory, flow.to) : 0;
        if (entry == 0) [[unlikely]] {
            count_as_lost(world, flow.slot, state.parity, WP_DROP_UNKNOWN_HOST, 1);
            continue;
        }
        if (large && next + look_ahead < end_flow_) {
            const Flow& later = flows[next + look_ahead];
            __builtin_prefetch(heads.data() + later.from);
            __builtin_prefetch(words + head.directory + WP_DIRECTORY_ENTRIES +
                               later.to * words[head.directory + WP_DIRECTORY_STRIDE]);
        }
        const std::uint32_t front = WP_ETHERNET_LENGTH + wp_header_length(words[entry]);
        const std::uint32_t length = std::max<std::uint32_t>(flow.length, front + sizeof stamp);
        rte_mbuf* frame = store.take(length, from_generator);
        if (frame == nullptr) [[unlikely]] {
            count_as_lost(world, flow.slot, state.parity, WP_DROP_QUEUE_FULL, 1);
            continue;
        }
        std::uint8_t* start = Mbufs::start(frame);
        write_header(wp_header_of(reinterpret_cast<wp_ethernet*>(start)), head, words, entry,
                     flow.from, {length - front, WP_PROTOCOL_DATA, flow.hash});
        *reinterpret_cast<Stamp*>(start + front) = stamp;
        hop_limit_ = words[head.directory + WP_DIRECTORY_HOP_LIMIT];
        *end++ = {frame, flow.slot,
                  snapshot.needs_real_frames ? state.table_at(flow.slot) : flow.from};
    }
    next_flow_ = next;
    sequence_ = sequence;
    return end - frames;
}

double Tester::ceiling(World& world, const Snapshot& snapshot, BufferStore& store) {
    constexpr int rounds = 5;
    constexpr int bursts = 200;
    double best = 0;
    for (int round = 0; round < rounds && first_flow_ < end_flow_; ++round) {
        const std::uint64_t start = nanoseconds_now();
        for (int turn = 0; turn < bursts; ++turn) {
            Waiting frames[burst_size];
            const std::size_t made = make(burst_size, 0, 0, world, snapshot, store, frames);
            for (const Waiting& each : std::span(frames, made)) {
                store.give_back(each.frame);
            }
        }
        best = std::max(best, 1e9 * bursts * burst_size / (nanoseconds_now() - start));
    }
    return best;
}

// A port that takes no more is at its line rate. What it refuses was never sent, and is no loss.
void Tester::transmit(std::uint64_t now, World& world, const Snapshot& snapshot, unsigned worker) {
    pacer_.advance(now);
    const std::uint32_t slot = workload_->flows[next_flow_].slot;
    Port& port = *snapshot.devices[snapshot.state.ends[slot].index].outlet;
    const std::uint32_t count = std::min<std::uint64_t>(pacer_.backlog(), burst_size / 2);
    pacer_.take(count);
    rte_mbuf* frames[burst_size];
    if (count == 0 || rte_pktmbuf_alloc_bulk(port.pool(), frames, count) != 0) {
        return;
    }
    const auto next = [&] {
        if (++next_flow_ == end_flow_) {
            next_flow_ = first_flow_;
            ++sequence_;
        }
    };
    for (rte_mbuf* frame : std::span(frames, count)) {
        const Flow& flow = workload_->flows[next_flow_];
        // Up to the stamp, which the payload starts with.
        std::memcpy(Mbufs::start(frame), &workload_->ready_frames[flow.from], flow.to);
        *reinterpret_cast<Stamp*>(Mbufs::start(frame) + flow.to) = {
            trial_, next_flow_, sequence_, static_cast<std::uint32_t>(now / stamp_tick)};
        frame->pkt_len = frame->data_len = flow.length;
        next();
    }
    const std::uint32_t sent = port.transmit(worker, frames, count);
    rte_pktmbuf_free_bulk(frames + sent, count - sent);
    result_.sent += sent;
    world.counters[slot].sent[0] += sent;
}

bool Tester::receive_from_device(const rte_mbuf* frame, std::uint64_t now) {
    const auto* ethernet = reinterpret_cast<const wp_ethernet*>(Mbufs::start(frame));
    const bool udp = ethernet->type == wp_swap16(WP_ETHERTYPE_IPV4);
    const std::uint32_t outer = udp ? WP_UDP_LENGTH : WP_ETHERNET_LENGTH;
    const auto* header = reinterpret_cast<const wp_header*>(Mbufs::start(frame) + outer);
    if (Mbufs::length(frame) < outer + sizeof *header ||
        (!udp && ethernet->type != wp_swap16(WP_ETHERTYPE)) ||
        wp_header_fault(header, Mbufs::length(frame) - outer) != WP_NO_DROP ||
        header->protocol != WP_PROTOCOL_DATA || wp_swap16(header->payload_length) < sizeof(Stamp)) {
        return false;
    }
    const Stamp& stamp = stamp_behind(header);
    if (stamp.trial != trial_ || stamp.flow >= windows_.size()) {
        return false;
    }
    count(stamp, now);
    return true;
}

}  // namespace waypost::dpdk
