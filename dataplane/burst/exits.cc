// The ways out of the engine, where a frame's bytes are brought up to date: to a device, a host, a
// caller or the generator's sink.
#include "dataplane/burst/engine.h"
#include "dataplane/burst/parse.h"
#include "dataplane/hosts/join.h"
#include "dataplane/hosts/neighbors.h"

namespace waypost {
namespace {

// For a frame that has room for it.
void put_in_udp(Descriptor& frame, const wp_link& link) {
    wp_header* header = frame.header();
    const std::uint32_t flow = wp_swap16(header->flow);
    const std::uint32_t inside =
        wp_header_length(header->words) + wp_swap16(header->payload_length);
    header->hop_limit = wp_swap16(frame.hop_limit);
    frame.move_start(-static_cast<int>(sizeof(wp_ip_udp)));
    wp_fill_udp(wp_outer_of(frame.ethernet()), &link, flow, inside);
    wp_write_macs(frame.ethernet(), &link);
    frame.ethernet()->type = wp_swap16(WP_ETHERTYPE_IPV4);
}

}  // namespace

// For a frame whose bytes are final.
[[gnu::always_inline]] inline void Engine::add_to_batch(const Descriptor& frame,
                                                        std::uint32_t device) {
    Batch& batch = batches_[device];
    if (batch.count == device_burst_size) [[unlikely]] {
        flush(device);
    }
    batch.slot = frame.slot;
    batch.has_own |= !is_loan(frame.holder);
    Outgoing& outgoing = batch.frames[batch.count++];
    outgoing.start = frame.start;
    outgoing.length = frame.length;
    outgoing.holder = frame.holder;
    outgoing.half_headroom = frame.half_headroom;
}

void Engine::transmit(const Descriptor& frame, const LinkEnd& end) {
    if (frame.weight == 1) {
        return add_to_batch(frame, end.device);
    }
    cut_up_sent(frame, 0, frame.weight, 1, [&](const Descriptor& part) { transmit(part, end); });
    buffers_.give_back(frame);
}

void Engine::leave_for_devices(std::span<Descriptor> frames) {
    const LinkEnd* const ends = ends_.data();
    for (Descriptor& frame : frames) {
        const LinkEnd& end = ends[frame.slot];
        if (frame.weight > 1) [[unlikely]] {
            cut_up_sent(frame, 0, frame.weight, 1, [&](Descriptor part) {
                leave_for_devices({&part, 1});
            });
            buffers_.give_back(frame);
        } else if ((end.link.flags & WP_LINK_UDP) == 0) {
            write_front(frame, end.link);
            add_to_batch(frame, end.device);
        } else if (frame.headroom() >= sizeof(wp_ip_udp) || buffers_.move(frame)) {
            put_in_udp(frame, end.link);
            add_to_batch(frame, end.device);
        } else {
            take_back(frame, frame.slot, WP_DROP_QUEUE_FULL);
        }
    }
}

// The sink reads a frame's descriptor and its payload, so nothing is written for it.
void Engine::leave_for_hosts(std::span<Descriptor> frames, const std::uint64_t* times) {
    const Descriptor* const first = frames.data();
    const std::uint32_t surely_fits =
        audience_ != nullptr ? UINT16_MAX : WP_ETHERNET_LENGTH + least_host_mtu_;
    const auto is_for_sink = [=](const Descriptor& frame) {
        return is_from(Origin::generator, frame.holder) && frame.length <= surely_fits;
    };
    while (!frames.empty()) {
        const std::span run(frames.begin(), std::ranges::find_if_not(frames, is_for_sink));
        if (!run.empty()) {
            audience_ != nullptr&& times != nullptr
                ? audience_->arrived(run, times + (run.data() - first))
                : outlets_.absorb(run, world_.now);
            buffers_.give_back_own(run);
        }
        for (frames = frames.subspan(run.size()); !frames.empty() && !is_for_sink(frames[0]);
             frames = frames.subspan(1)) {
            frame_time_ = times != nullptr ? times[frames.data() - first] : world_.now;
            leave_for_host(frames[0]);
        }
    }
}

[[gnu::always_inline]] inline void Engine::leave_for_host(Descriptor& frame) {
    const LinkEnd& end = ends_[frame.slot];
    if (wp_carries_ip(frame.header()) != 0) [[likely]] {
        if (!unwrap(frame, end.link)) [[unlikely]] {
            counters_[frame.slot].sent[state_->parity] -= frame.weight;
            return mend(frame, frame.slot, WP_NO_DROP);
        }
        if (frame.length < WP_MIN_FRAME && wp_is_edge_device(&end.link) != 0 && !pad(frame))
            [[unlikely]] {
            --counters_[frame.slot].sent[state_->parity];
            return drop(frame, frame.slot, WP_DROP_NO_ROOM);
        }
        if (end.device != no_index && is_loan(frame.holder)) {
            return add_to_batch(frame, end.device);
        }
    } else if (frame.length > WP_ETHERNET_LENGTH + end.link.mtu) {
        return take_back(frame, frame.slot, WP_DROP_TOO_BIG);
    } else if (!pad(frame)) {
        return take_back(frame, frame.slot, WP_DROP_NO_ROOM);
    } else {
        write_front(frame, end.link);
    }
    hand_over(frame);
}

bool Engine::pad(Descriptor& frame) {
    Packet packet = buffers_.open(frame);
    if (frame.length < WP_MIN_FRAME && wp_resize(&packet, WP_MIN_FRAME) != 0) {
        return false;
    }
    Buffers::close(frame, packet);
    return true;
}

// A header that has shrunk may leave too short a frame, which is no reason to take the step.
// Returns whether that was all that kept it from the exit.
bool Engine::pad_for(const Exit& exit, Descriptor& frame) {
    return frame.length < exit.least_length && exit.lengths > 0 && frame.hop_limit > 0 &&
           frame.weight == 1 && pad(frame);
}

// For a frame that is ready for the host of its slot.
void Engine::hand_over(const Descriptor& frame) {
    const LinkEnd& end = ends_[frame.slot];
    if (is_from(Origin::generator, frame.holder)) {
        audience_ != nullptr ? audience_->arrived({&frame, 1}, &frame_time_)
                             : outlets_.absorb({&frame, 1}, world_.now);
        buffers_.give_back(frame);
    } else if (is_from(Origin::caller, frame.holder)) {
        outlets_.hand_back(Buffers::label(frame).caller, end.link.node, frame.bytes())
            ? buffers_.give_back(frame)
            : drop(frame, frame.slot, WP_DROP_QUEUE_FULL);
    } else if (end.device != no_index) {
        transmit(frame, end);
    } else if (end.tap != no_index) {
        deliveries_.push_back(frame);
    } else {
        drop(frame, frame.slot, WP_DROP_NO_HOST);
    }
}

// A write to a host costs much the same for one frame as for 64 KiB. So the frames of a TCP flow
// that arrive in one turn are joined, as a NIC's driver would; none waits for another.
void Engine::deliver_all() {
    for (auto first = deliveries_.begin(); first != deliveries_.end(); ++first) {
        if (first->weight == 0) {
            continue;
        }
        Join join(first->bytes(), Buffers::fold_of(*first));
        std::uint32_t frames = first->weight;
        for (auto later = first + 1; later != deliveries_.end() && join.is_open(); ++later) {
            if (later->slot == first->slot && later->weight != 0 &&
                join.add(later->bytes(), Buffers::fold_of(*later))) {
                frames += std::exchange(later->weight, 0);
            }
        }
        if (!outlets_.write(ends_[first->slot].tap, join.finish())) {
            counters_[first->slot].drops[WP_DROP_NO_HOST] += frames;
        }
    }
    for (const Descriptor& frame : deliveries_) {
        buffers_.give_back(frame);
    }
    deliveries_.clear();
}

void Engine::flush(std::uint32_t device) {
    Batch& batch = batches_[device];
    const std::span frames(batch.frames, std::exchange(batch.count, 0));
    if (const std::size_t lost = outlets_.transmit(device, frames)) [[unlikely]] {
        counters_[batch.slot].drops[WP_DROP_QUEUE_FULL] += lost;
    }
    for (const Outgoing& frame :
         frames.first(std::exchange(batch.has_own, false) ? frames.size() : 0)) {
        if (!is_loan(frame.holder)) {
            buffers_.give_back({.start = frame.start,
                                .holder = frame.holder,
                                .half_headroom = frame.half_headroom});
        }
    }
}

void Engine::flush_all() {
    while (!answers_.empty())
        [[unlikely]] {
            const Descriptor answer = answers_.back();
            answers_.pop_back();
            admit(answer.slot, {&answer, 1});
        }
    for (std::uint32_t device = 0; device < batches_.size(); ++device) {
        if (batches_[device].count != 0) {
            flush(device);
        }
    }
    if (!deliveries_.empty()) {
        deliver_all();
    }
}

void Engine::ask_for_neighbor(std::uint32_t slot) {
    for (const std::string& question : questions_for(world_, ends_[slot].link)) {
        send_on(slot, question);
    }
}

void Engine::send_on(std::uint32_t slot, std::string_view bytes) {
    if (Descriptor frame{.slot = slot};
        buffers_.copy({reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size()},
                      Origin::outside, frame)) {
        transmit(frame, ends_[slot]);
    }
    flush_all();
}

}  // namespace waypost
