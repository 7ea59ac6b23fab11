// The queues of links in memory, and what a change to a link does to its frames. A slot here is
// that of a link's far end, unless it is called `near`.
#include <mutex>

#include "dataplane/burst/engine.h"
#include "dataplane/burst/parse.h"
#include "dataplane/hosts/congestion.h"

namespace waypost {

// A link's transmitter and discipline, which other workers leave alone for as long as this lasts.
class Engine::Sender {
public:
    Sender(LinkModel& link, LinkQueue& queue)
        : transmitter(queue.shared != nullptr ? queue.shared->transmitter : link.transmitter),
          discipline(queue.shared != nullptr ? queue.shared->discipline : queue.discipline) {
        if (queue.shared != nullptr) {
            lock_ = std::unique_lock(*queue.shared);
        }
    }

    Transmitter& transmitter;
    Discipline& discipline;

private:
    std::unique_lock<SharedQueue> lock_;
};

LinkQueue& Engine::queue_of(std::uint32_t slot) {
    LinkModel& link = links_[slot];
    if (link.queue == 0) {
        queues_.emplace_back();
        link.queue = queues_.size();
    }
    return queues_[link.queue - 1];
}

bool Engine::is_captured(std::uint32_t slot) const {
    return (ends_[ends_[slot].far_slot].link.flags & WP_LINK_CAPTURE) != 0;
}

// Whether a frame may go onto the wire before it has been sent.
bool Engine::is_direct(std::uint32_t slot) const {
    const LinkModel& link = links_[slot];
    const LinkQueue* queue = link.queue != 0 ? &queues_[link.queue - 1] : nullptr;
    return !link.transmitter.has_rate() ||
           (link.transmitter.is_brisk() && !is_captured(slot) &&
            (queue == nullptr ||
             (queue->empty() && queue->shared == nullptr && queue->timing.aqm == Aqm::none)));
}

bool Engine::loses_runs(std::uint32_t slot) const {
    return links_[slot].queue != 0 && queues_[links_[slot].queue - 1].losses.is_set();
}

void Engine::refresh_link(std::uint32_t slot) {
    LinkModel& link = links_[slot];
    const bool simple = link.takes_time() && !link.lossy && !count_hops_ && !is_captured(slot) &&
                        is_direct(slot) && !loses_runs(slot) &&
                        (audience_ == nullptr || link.noted);
    // Most links of a large network take no time, and so no memory.
    if (link.simple != simple) {
        link.simple = simple;
    }
}

void Engine::enter_link(const Descriptor& frame, std::uint32_t bytes) {
    const std::uint32_t slot = frame.slot;
    LinkModel& link = links_[slot];
    if (!link.transmitter.has_rate()) {
        link.transmitter.take(frame_time_, bytes);
    } else if (!is_direct(slot) || !link.transmitter.take_by(sure_until_, frame_time_, bytes)) {
        return hold(frame, bytes);
    }
    link.under_way += frame.weight;
    put_on_wire(frame, link.transmitter.free_at());
}

void Engine::hold(const Descriptor& frame, std::uint32_t bytes) {
    // A worker that has been kept from its work must not take that for a full queue.
    const std::uint64_t now = audience_ != nullptr ? frame_time_ : world_.now;
    const std::uint32_t slot = frame.slot;
    const std::uint32_t near = ends_[slot].far_slot;
    LinkModel& link = links_[slot];
    LinkQueue& queue = queue_of(slot);
    serve(slot, now);
    {
        const Sender sender(link, queue);
        Transmitter& transmitter = sender.transmitter;
        Pie& pie = sender.discipline.pie;
        if (transmitter.wait(now) > transmitter.longest_wait()) {
            return take_back(frame, near, WP_DROP_LINK_QUEUE);
        }
        if (queue.timing.aqm == Aqm::pie &&
            pie.picks(now, transmitter, ends_[near].link.mtu, wp_random(world_)) &&
            !(queue.timing.ecn && pie.may_mark() && mark(frame))) {
            return take_back(frame, near, WP_DROP_AQM);
        }
        queue.add({frame, now, transmitter.taken(), bytes, queue.timing.aqm != Aqm::codel});
        transmitter.take(frame_time_, bytes);
    }
    link.under_way += frame.weight;
    link.simple = false;
    ++held_;
    serve(slot, now);
}

bool Engine::mark(const Descriptor& frame) {
    if (!mark_congestion(ip_packet_in(frame))) {
        return false;
    }
    counters_[ends_[frame.slot].far_slot].marked += frame.weight;
    return true;
}

// Puts on the wire what has been sent by now, or surely will be.
void Engine::serve(std::uint32_t slot, std::uint64_t now) {
    LinkModel& link = links_[slot];
    LinkQueue& queue = queue_of(slot);
    if (queue.empty()) {
        return;
    }
    const std::uint64_t until = is_captured(slot) ? now : std::max(now, sure_until_);
    const std::uint32_t full_frame = WP_ETHERNET_LENGTH + ends_[slot].link.mtu;
    const Sender sender(link, queue);
    Transmitter& transmitter = sender.transmitter;
    while (!queue.empty()) {
        LinkQueue::Held& head = queue.all().front();
        const std::uint64_t end = head.position + head.bytes;
        const std::uint64_t time = transmitter.time_at(head.judged ? end : head.position);
        if (time > (head.judged ? until : now)) {
            if (time < queue.wake_at) {
                wakes_.emplace(queue.wake_at = time, slot);
            }
            return;
        }
        if (std::exchange(head.judged, true)) {
            --held_;
            // Other workers' drops move a frame's time, even to before that of the frame ahead.
            if (queue.shared != nullptr) {
                link.transmitter.start_no_earlier_than(time);
            }
            put_on_wire(queue.take_first().frame,
                        queue.shared != nullptr ? link.transmitter.free_at() : time);
        } else if (sender.discipline.codel.picks(time, time - std::min(time, head.since),
                                                 transmitter.taken() - end <= full_frame) &&
                   !(queue.timing.ecn && mark(head.frame))) {
            transmitter.skip(head.bytes);
            queue.skipped += head.bytes;
            lose_held(queue.take_first(), WP_DROP_AQM);
        }
    }
    refresh_link(slot);
}

bool Engine::serve_due_queues() {
    bool any = false;
    while (!wakes_.empty() && wakes_.top().first <= world_.now) {
        const auto [time, slot] = wakes_.top();
        wakes_.pop();
        if (LinkQueue& queue = queue_of(slot); queue.wake_at == time) {
            queue.wake_at = UINT64_MAX;
            serve(slot, world_.now);
            any = true;
        }
    }
    return any;
}

void Engine::lose_held(const LinkQueue::Held& held, wp_drop reason) {
    --held_;
    links_[held.frame.slot].under_way -= held.frame.weight;
    take_back(held.frame, ends_[held.frame.slot].far_slot, reason);
}

void Engine::put_on_wire(const Descriptor& frame, std::uint64_t sent) {
    if (is_captured(frame.slot)) [[unlikely]] {
        capture_leaving(frame);
    }
    wake_timeline();
    on_links_.add(arrival(links_[frame.slot], frame.slot, sent), frame);
}

void Engine::capture_leaving(const Descriptor& frame) {
    const std::uint32_t near = ends_[frame.slot].far_slot;
    if (frame.weight > 1) {
        const std::uint32_t missed = cut_up(frame, 0, frame.weight, 1, [&](const Descriptor& part) {
            capture_leaving(part);
            buffers_.give_back(part);
        });
        counters_[near].capture_missed += missed;
        return;
    }
    write_front(frame, ends_[near].link);
    counters_[near].capture_missed += outlets_.captured(near, buffers_.open(frame)) ? 0 : 1;
}

void Engine::set_timing(std::uint32_t near, const Timing& timing, SharedQueue* shared) {
    const std::uint32_t slot = ends_[near].far_slot;
    LinkModel& link = links_[slot];
    if (timing == Timing() && link.is_instant() && link.queue == 0) {
        return;
    }
    if (link.queue != 0) {
        serve(slot, world_.now);
    }
    const std::uint64_t longest_delay = link.delay + link.jitter;
    if (link.delay != timing.delay || link.jitter != timing.jitter) {
        link.delay = timing.delay;
        link.jitter = timing.jitter;
        if (link.under_way > 0 && longest_delay > timing.delay - timing.jitter) {
            hasten_wire(slot);
        }
    }
    shared = timing.rate != 0 ? shared : nullptr;
    if (link.queue != 0 || shared != nullptr || timing.aqm != Aqm::none || timing.loss_burst != 0) {
        change_queue(slot, timing, shared);
    }
    link.transmitter.set_rate(timing.rate, timing.queue, sure_until_);
    refresh_exit(near);
}

// No frame on the wire takes longer than one that is sent now, or that would have to wait for it.
void Engine::hasten_wire(std::uint32_t slot) {
    const std::uint64_t latest = arrival(links_[slot], slot, world_.now);
    links_[slot].transmitter.start_no_earlier_than(world_.now);
    for (const Travel& each : on_links_.remove_if([=](std::uint64_t time, const Descriptor&frame) {
             return frame.slot == slot && time > latest;
         })) {
        on_links_.add(latest, each.item);
    }
}

void Engine::change_queue(std::uint32_t slot, const Timing& timing, SharedQueue* shared) {
    LinkModel& link = links_[slot];
    LinkQueue& queue = queue_of(slot);
    queue.losses.set(ends_[ends_[slot].far_slot].link.loss, timing.loss_burst);
    queue.shared = shared != nullptr ? shared : queue.shared;
    {
        const Sender sender(link, queue);
        Transmitter& transmitter = sender.transmitter;
        if (queue.timing.aqm != timing.aqm) {
            sender.discipline = {};
            for (LinkQueue::Held& held : queue.all()) {
                held.judged =
                    timing.aqm != Aqm::codel || transmitter.time_at(held.position) < world_.now;
            }
        }
        queue.timing = timing;
        transmitter.set_rate(timing.rate, timing.queue, sure_until_);
        // A queue that has shrunk keeps what it would have taken.
        while (!queue.empty() && timing.rate != 0 &&
               transmitter.time_at(queue.all().back().position) >
                   sure_until_ + transmitter.longest_wait()) {
            transmitter.take_back(queue.all().back().bytes);
            lose_held(queue.take_last(), WP_DROP_LINK_QUEUE);
        }
    }
    serve(slot, timing.rate != 0 ? world_.now : UINT64_MAX);
    queue.shared = shared;
}

std::uint64_t Engine::cut_link(std::uint32_t slot) {
    LinkModel& link = links_[slot];
    const std::uint32_t near = ends_[slot].far_slot;
    const std::uint64_t before = counters_[near].drops[WP_DROP_LINK_CUT];
    if (link.queue != 0) {
        LinkQueue& queue = queue_of(slot);
        serve(slot, world_.now);
        while (!queue.empty()) {
            lose_held(queue.take_first(), WP_DROP_LINK_CUT);
        }
        const Sender sender(link, queue);
        sender.transmitter.forget_unsent(world_.now);
        sender.discipline = {};
    }
    if (link.takes_time()) {
        link.transmitter.forget_unsent(world_.now);
    }
    if (link.under_way > 0) {
        link.under_way = 0;
        for (const Travel& each :
             on_links_.remove_if([=](std::uint64_t /*time*/, const Descriptor& frame) {
                 return frame.slot == slot;
             })) {
            take_back(each.item, near, WP_DROP_LINK_CUT);
        }
    }
    return counters_[near].drops[WP_DROP_LINK_CUT] - before;
}

Engine::LinkUse Engine::use_of(std::uint32_t near) const {
    const LinkModel& link = links_[ends_[near].far_slot];
    const LinkQueue* queue = link.queue != 0 ? &queues_[link.queue - 1] : nullptr;
    Transmitter transmitter = link.transmitter;
    if (queue != nullptr && queue->shared != nullptr) {
        const std::lock_guard lock(*queue->shared);
        transmitter = queue->shared->transmitter;
    }
    const wp_counters& counters = counters_[near];
    LinkUse use{.frames = counters.sent[0] + counters.sent[1] + exits_[near].sent[0] +
                          exits_[near].sent[1] - link.under_way,
                .marked = counters.marked,
                .queued_bytes = transmitter.unsent(world_.now)};
    use.bytes = transmitter.taken() - use.queued_bytes - (queue != nullptr ? queue->skipped : 0);
    for (const wp_drop reason : {WP_DROP_TOO_BIG, WP_DROP_LINK_DOWN, WP_DROP_LOSS,
                                 WP_DROP_LINK_QUEUE, WP_DROP_LINK_CUT, WP_DROP_AQM}) {
        use.dropped += counters.drops[reason];
    }
    return use;
}

}  // namespace waypost
