// Links in memory that delay frames, lose them or look into them. Here a frame has been counted as
// sent, and its descriptor names the far end already.
#include "dataplane/burst/engine.h"
#include "dataplane/burst/parse.h"
#include "dataplane/hosts/expiry.h"

namespace waypost {

void Engine::cross_all(std::span<const Descriptor> frames, std::uint64_t* times,
                       std::span<const Descriptor> arriving) {
    LinkModel* const links = links_.data();
    for (const Descriptor& frame : frames.first(routes_->is_large() ? frames.size() : 0)) {
        prefetch_to_write(links + frame.slot);
    }
    wake_timeline();
    const std::uint64_t deadline = sure_until_;
    // Frames that have waited on links have left the cache. One comes back for every second
    // frame that enters its link; any faster, they would have to queue.
    auto wanted = arriving.begin();
    for (auto frame = frames.begin(); frame != frames.end();) {
        const auto first = frame;
        for (; frame != frames.end(); ++frame, ++times) {
            LinkModel& link = links[frame->slot];
            if (reinterpret_cast<std::uintptr_t>(times) / sizeof *times % 2 == 0 &&
                wanted != arriving.end()) {
                prefetch_to_write(wanted++->header());
            }
            if (!link.simple || !frame->is_single_and_own() ||
                !link.transmitter.take_by(
                    deadline, *times, frame->length + checksum_bytes_of_own(*frame))) [[unlikely]] {
                break;
            }
            ++link.under_way;
            *times = arrival(link, frame->slot, link.transmitter.free_at());
        }
        with_search(routes_->simd(), [=, this](auto /*search*/) {
            on_links_.add(times - (frame - first), {first, frame});
        });
        if (frame != frames.end()) [[unlikely]] {
            frame_time_ = *times++;
            links[frame->slot].lossy ? cross_lossy(*frame) : cross(*frame);
            ++frame;
        }
    }
}

// Each frame of a folded segment has its own luck, and those between two losses stay together.
template <typename Loses, typename GoOn>
void Engine::sift(const Descriptor& frame, Loses loses, GoOn go_on) {
    const std::uint32_t near = ends_[frame.slot].far_slot;
    if (audience_ != nullptr) {
        note_link(near);
    }
    std::uint32_t first = 0;
    for (std::uint32_t number = 0; number < frame.weight; ++number) {
        if (loses(wp_random(world_))) [[unlikely]] {
            cut_up_sent(frame, first, number, number - first, go_on);
            first = number + 1;
            --counters_[near].sent[frame.header()->epoch & 1];
            ++counters_[near].drops[WP_DROP_LOSS];
        }
    }
    if (first == 0) {
        return go_on(frame);
    }
    cut_up_sent(frame, first, frame.weight, frame.weight - first, go_on);
    discard(frame);
}

void Engine::cross_lossy(const Descriptor& frame) {
    const std::uint32_t loss = ends_[ends_[frame.slot].far_slot].link.loss;
    sift(
        frame, [=](std::uint32_t random) { return random <= loss; },
        [this](const Descriptor& part) { cross(part); });
}

// For a frame that has had its own luck, here or in the step.
void Engine::cross(const Descriptor& frame) {
    if (!loses_runs(frame.slot)) [[likely]] {
        return cross_whole(frame);
    }
    LossRuns& losses = queue_of(frame.slot).losses;
    sift(
        frame, [&](std::uint32_t random) { return losses.loses(random); },
        [this](const Descriptor& part) { cross_whole(part); });
}

void Engine::cross_whole(Descriptor frame) {
    if (count_hops_ && !count_hop(frame)) {
        return;
    }
    LinkModel& link = links_[frame.slot];
    const std::uint32_t near = ends_[frame.slot].far_slot;
    if (audience_ != nullptr) {
        note_link(near);
    } else if (link.is_instant()) {
        if (is_captured(frame.slot)) {
            capture_leaving(frame);
        }
        // A link that has lost its delay is watched until its last delayed frame has arrived.
        if (!link.lossy && !count_hops_ && !loses_runs(frame.slot)) {
            exits_[near].way = Way::onward;
        }
        return next_.add(frame);
    }
    // A device has too few buffers to fill a long link.
    if (!buffers_.keep(frame)) {
        return take_back(frame, near, WP_DROP_QUEUE_FULL);
    }
    const auto put = [&](const Descriptor& part) {
        enter_link(part,
                   bytes_of_all(Buffers::fold_of(part), part.length) + checksum_bytes_of(part));
    };
    const std::uint32_t most = frame.weight > 1 ? link.frames_at_once(frame.length) : 1;
    if (frame.weight <= most) {
        return put(frame);
    }
    const std::uint32_t parts = (frame.weight + most - 1) / most;
    cut_up_sent(frame, 0, frame.weight, (frame.weight + parts - 1) / parts, put);
    buffers_.give_back(frame);
}

// Returns whether the frame goes on. Its first node is the sender's own, and no hop to it.
bool Engine::count_hop(const Descriptor& frame) {
    wp_header* header = frame.header();
    if (wp_carries_ip(header) == 0 || header->kind == WP_KIND_NEIGHBOR) {
        return true;
    }
    const std::uint32_t near = ends_[frame.slot].far_slot;
    const std::uint32_t node = ends_[near].link.node;
    const std::uint32_t parity = header->epoch & 1;
    const std::uint32_t* directory =
        world_.words[parity] + world_.nodes[node].tables[parity].directory;
    if (frame.hop_limit + 1U == directory[WP_DIRECTORY_HOP_LIMIT] ||
        lower_ttl(ip_packet_in(frame))) {
        return true;
    }
    report_expiry(frame, node);
    take_back(frame, near, WP_DROP_TTL);
    return false;
}

void Engine::drop(const Descriptor& frame, std::uint32_t slot, wp_drop reason) {
    counters_[slot].drops[reason] += frame.weight;
    discard(frame);
}

void Engine::discard(const Descriptor& frame) {
    if (audience_ != nullptr && is_from(Origin::generator, frame.holder)) {
        audience_->lost(frame);
    }
    buffers_.give_back(frame);
}

void Engine::take_back(const Descriptor& frame, std::uint32_t slot, wp_drop reason) {
    counters_[slot].sent[frame.header()->epoch & 1] -= frame.weight;
    drop(frame, slot, reason);
}

void Engine::cut_up_sent(const Descriptor& folded, std::uint32_t first, std::uint32_t end,
                         std::uint32_t each, const std::function<void(const Descriptor&)>& take) {
    if (const std::uint32_t lost = first < end ? cut_up(folded, first, end, each, take) : 0) {
        const LinkEnd& named = ends_[folded.slot];
        wp_counters& counters = counters_[named.far_slot != 0 ? named.far_slot : folded.slot];
        counters.sent[state_->parity] -= lost;
        counters.drops[WP_DROP_QUEUE_FULL] += lost;
    }
}

std::uint32_t Engine::cut_up(const Descriptor& folded, std::uint32_t first, std::uint32_t end,
                             std::uint32_t each,
                             const std::function<void(const Descriptor&)>& take) {
    std::uint32_t lost = 0;
    const Fold whole = Buffers::fold_of(folded);
    for (std::uint32_t number = first; number < end; number += each) {
        const std::uint32_t count = std::min(each, end - number);
        const Fold fold = part_of(whole, number, count);
        Descriptor part = folded;
        if (!buffers_.take(folded.length + fold.hidden, Origin::outside, part)) {
            lost += count;
            continue;
        }
        part.length = cut(whole, folded.bytes(), number, count, part.start);
        part.weight = count;
        Buffers::label(part).fold = fold;
        take(part);
    }
    return lost;
}

}  // namespace waypost
