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

// In a large network, neither a sender's head nor a destination's entry is in the cache.
void touch_directories(std::span<const Flow> flows, std::span<const TableHead> heads,
                       const std::uint32_t* words) {
    for (const Flow& flow : flows) {
        touch(&heads[flow.from < heads.size() ? flow.from : 0]);
    }
    if (const TableHead head = flows[0].from < heads.size() ? heads[flows[0].from] : TableHead();
        head.limit != 0) {
        const std::uint32_t* directory = words + head.directory;
        for (const Flow& flow : flows) {
            touch(directory + WP_DIRECTORY_ENTRIES +
                  std::size_t{std::min(flow.to, directory[WP_DIRECTORY_HOSTS] - 1)} *
                      directory[WP_DIRECTORY_STRIDE]);
        }
    }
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
    const std::size_t count =
        std::min<std::uint64_t>({pacer_.backlog(), most, end_flow_ - next_flow_});
    if (count == 0) {
        return 0;
    }
    const std::size_t made =
        make(count, pacer_.oldest(), pacer_.gap(), world, snapshot, store, frames);
    pacer_.take(count);
    return made;
}

// As the sender's edge would, so that the frames follow a change of plan. Nothing reads a payload
// behind the stamp, and so nothing writes one. `count` does not reach beyond the last flow.
std::size_t Tester::make(std::size_t count, std::uint64_t time, double gap, World& world,
                         const Snapshot& snapshot, BufferStore& store, Waiting* const frames) {
    const NetworkState& state = snapshot.state;
    const std::span<const TableHead> heads = state.heads;
    const std::uint32_t* const words = world.words[state.parity];
    const std::span flows(workload_->flows.data() + next_flow_, count);
    if (heads.size() > 4096) {
        touch_directories(flows, heads, words);
    }
    // Looking up and writing are separate loops, so that no load waits for a store's address.
    std::uint32_t entries[burst_size];
    std::uint32_t fronts[burst_size];
    std::uint32_t lengths[burst_size];
    std::uint32_t longest = 0;
    for (std::size_t index = 0; index < count; ++index) {
        const Flow& flow = flows[index];
        const std::uint32_t entry = flow.from < heads.size() && heads[flow.from].limit != 0
                                        ? wp_entry_of(words, heads[flow.from].directory, flow.to)
                                        : 0;
        entries[index] = entry;
        fronts[index] = WP_ETHERNET_LENGTH + wp_header_length(entry != 0 ? words[entry] : 1);
        lengths[index] = std::max<std::uint32_t>(flow.length, fronts[index] + sizeof(Stamp));
        longest = std::max(longest, lengths[index]);
    }
    rte_mbuf* buffers[burst_size];
    const std::size_t taken = store.take_all({lengths, count}, longest, from_generator, buffers);

    // In 256ths of a tick.
    std::uint64_t due = time / stamp_tick << 8;
    const auto step = static_cast<std::uint64_t>(gap * 256 / stamp_tick);
    Stamp stamp{trial_, next_flow_, sequence_, 0};
    const bool watched = snapshot.needs_real_frames;
    Waiting* end = frames;
    for (std::size_t index = 0; index < taken; ++index, ++stamp.flow, due += step) {
        const Flow flow = flows[index];
        if (entries[index] == 0) [[unlikely]] {
            count_as_lost(world, flow.slot, state.parity, WP_DROP_UNKNOWN_HOST, 1);
            store.give_back(buffers[index]);
            continue;
        }
        auto* start = static_cast<std::uint8_t*>(BufferStore::first_bytes(buffers[index]));
        write_header(wp_header_of(reinterpret_cast<wp_ethernet*>(start)), heads[flow.from], words,
                     entries[index], flow.from,
                     {lengths[index] - fronts[index], WP_PROTOCOL_DATA, flow.hash});
        stamp.time = due >> 8;
        *reinterpret_cast<Stamp*>(start + fronts[index]) = stamp;
        *end++ = {buffers[index], flow.slot, flow.from};
    }
    for (const Flow& flow : flows.subspan(taken)) {
        count_as_lost(world, flow.slot, state.parity, WP_DROP_QUEUE_FULL, 1);
    }
    if (end != frames) {
        hop_limit_ = words[heads[frames->table].directory + WP_DIRECTORY_HOP_LIMIT];
    }
    for (Waiting& waiting : std::span(frames, watched ? end : frames)) {
        waiting.table = state.table_at(waiting.slot);
    }
    next_flow_ += count;
    if (next_flow_ == end_flow_) {
        next_flow_ = first_flow_;
        ++sequence_;
    }
    return end - frames;
}

std::size_t Tester::receive_all(std::span<Waiting> frames, const LinkEnd* ends, std::uint64_t now,
                                BufferStore& store) {
    const Flow* const flows = workload_ ? workload_->flows.data() : nullptr;
    wp_window* const windows = windows_.data();
    const std::uint32_t trial = trial_;
    const auto ticks = static_cast<std::uint32_t>(now / stamp_tick);
    rte_mbuf* spent[burst_size];
    Stamp stamps[burst_size];
    std::size_t others = 0;
    std::size_t given_back = 0;
    std::size_t arrived = 0;
    std::uint64_t hops_left = 0;
    for (const Waiting& leaving : frames) {
        const LinkEnd& end = ends[leaving.slot];
        if (end.hops != 0 || Mbufs::origin(leaving.frame) != from_generator) [[unlikely]] {
            frames[others++] = leaving;
            continue;
        }
        const wp_header* header =
            wp_header_of(reinterpret_cast<wp_ethernet*>(Mbufs::start(leaving.frame)));
        const Stamp& stamp = stamp_behind(header);
        if (stamp.trial == trial && flows[stamp.flow].to == end.link.node) [[likely]] {
            hops_left += wp_swap16(header->hop_limit);
            stamps[arrived++] = stamp;
        }
        spent[given_back++] = leaving.frame;
    }
    if (arrived > 0) {
        result_.hops += arrived * hop_limit_ - hops_left;
        result_.first_arrival = std::min(result_.first_arrival, now);
        result_.last_arrival = now;
    }
    for (const Stamp& stamp : std::span(stamps, arrived)) {
        note(stamp, windows[stamp.flow], ticks);
    }
    store.give_back_own(std::span(spent, given_back));
    return others;
}

double Tester::ceiling(World& world, const Snapshot& snapshot, BufferStore& store) {
    constexpr int rounds = 5;
    constexpr int bursts = 200;
    double best = 0;
    for (int round = 0; round < rounds && first_flow_ < end_flow_; ++round) {
        const std::uint64_t start = nanoseconds_now();
        double total = 0;
        for (int turn = 0; turn < bursts; ++turn) {
            Waiting frames[burst_size];
            const std::size_t made = make(std::min(burst_size, end_flow_ - next_flow_), 0, 0, world,
                                          snapshot, store, frames);
            total += static_cast<double>(std::max<std::size_t>(made, 1));
            for (const Waiting& each : std::span(frames, made)) {
                store.give_back(each.frame);
            }
        }
        best = std::max(best, 1e9 * total / (nanoseconds_now() - start));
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
