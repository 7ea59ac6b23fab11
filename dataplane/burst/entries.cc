// The ways into the engine. Outside a play, each frame takes its first hop at once, so all that
// wait at a node have come over a link in memory.
#include "dataplane/burst/engine.h"
#include "dataplane/burst/parse.h"
#include "dataplane/step/receive.h"

namespace waypost {

// Calls `parse` for the kind of link in this slot, so that no frame asks for that.
template <typename Make>
void Engine::admit(std::uint32_t slot, std::size_t count, Make make) {
    Descriptor frames[device_burst_size];
    const wp_link link = ends_[slot].link;
    const Place place = place_behind(slot);
    const Family family = routes_->family_at(place);
    const std::uint32_t parity = state_->parity;
    const auto parse_each = [=, this, &frames](auto parse) {
        with_search(routes_->simd(), [=, this, &frames](auto /*search*/) {
            std::uint64_t taken = 0;
            for (std::size_t number = 0; number < count; ++number) {
                Descriptor& frame = frames[number];
                make(number, frame);
                frame.slot = slot;
                if (parse(frame)) [[likely]] {
                    frame.place = place;
                    taken += frame.slot == slot ? frame.weight : 0;
                } else {
                    frame.key = frame.address = frame.hop_limit = 0;
                    frame.place = for_step;
                }
            }
            counters_[slot].received[parity] += taken;
        });
    };
    if (family.limit == 0) {
        parse_each([](Descriptor& /*frame*/) { return false; });
    } else if ((link.flags & WP_LINK_UDP) != 0) {
        parse_each([=, this](Descriptor& frame) {
            if (!parse_udp(frame, family, link) && !parse_detour(frame, family, link)) {
                return false;
            }
            const std::uint32_t peer = wp_outer_of(frame.ethernet())->source;
            if (peer != link.peer_ip || (link.flags & WP_LINK_LEARN) != 0) [[unlikely]] {
                const std::uint32_t own = wp_slot_of_peer(world_, slot, peer);
                if (own == 0 || (ends_[own].link.flags & WP_LINK_LEARN) != 0 ||
                    place_behind(own) != place) {
                    return false;
                }
                frame.slot = own;
                ++counters_[own].received[parity];
            }
            frame.move_start(sizeof(wp_ip_udp));
            return true;
        });
    } else if ((link.flags & WP_LINK_HOST) != 0) {
        parse_each([=](Descriptor& frame) {
            return wrap(frame, family, link.node) || parse_plain(frame, family);
        });
    } else {
        parse_each([=, this](Descriptor& frame) {
            return parse_plain(frame, family) || parse_detour(frame, family, link);
        });
    }
    if (audience_ == nullptr) [[likely]] {
        return hop_in_convoy({frames, count}, place);
    }
    for (Descriptor& frame : std::span(frames, count)) {
        // Only a frame on loan can tell of its sender, and the step needs no time for that.
        if (is_loan(frame.holder) && frame.place == for_step) {
            hop({&frame, 1});
        } else if (buffers_.keep(frame)) {
            wait_for_turn(frame_time_, frame);
        } else {
            drop(frame, frame.slot, WP_DROP_QUEUE_FULL);
        }
    }
}

// As if it came over a link.
void Engine::wait_for_turn(std::uint64_t time, const Descriptor& frame) {
    links_[frame.slot].under_way += frame.weight;
    on_links_.add(time, frame);
}

void Engine::admit(std::uint32_t slot, std::span<const Descriptor> frames) {
    admit(slot, frames.size(),
          [=](std::size_t number, Descriptor& frame) { frame = frames[number]; });
}

std::span<const std::uint8_t> Engine::receive(std::uint32_t slot, std::span<const Loan> loans,
                                              std::uint64_t now) {
    // Frames that are still under way after so many hops are copied, so that other devices and
    // hosts get their turn.
    constexpr std::size_t most_hops = 64 * device_burst_size;
    set_time(now);
    buffers_.borrow(loans);
    admit(slot, loans.size(), [=](std::size_t number, Descriptor& frame) {
        Buffers::describe(loans[number], number, frame);
    });
    for (std::size_t hops = 0; !next_.empty() && hops < most_hops;) {
        hops += hop_all();
    }
    if (!next_.empty()) {
        std::swap(present_, next_);
        next_.clear();
        for (Descriptor& frame : present_.all()) {
            buffers_.keep(frame) ? next_.add(frame) : drop(frame, frame.slot, WP_DROP_QUEUE_FULL);
        }
    }
    flush_all();
    return buffers_.unsent_loans();
}

// Returns the number of bytes read, or -1 if none waited. The frame has no start if it is lost.
long Engine::read_one(std::uint32_t slot, Descriptor& frame) {
    Descriptor large{};
    std::uint8_t spare[Buffers::longest_frame];
    const bool has_large = buffers_.take(Buffers::longest_segment, Origin::outside, large);
    const std::span<std::uint8_t> room =
        has_large ? std::span(large.start, Buffers::longest_segment) : spare;
    VirtioHeader virtio;
    const long length = outlets_.read(ends_[slot].tap, virtio, room);
    const std::optional<Fold> folded =
        static_cast<std::size_t>(length) <= room.size()
            ? fold(virtio, room.first(length), Buffers::longest_frame - 256)
            : std::nullopt;
    frame = {};
    if (folded && folded->frames > 1 && has_large) {
        frame = large;
        frame.length = length - folded->hidden;
        frame.weight = folded->frames;
        Buffers::label(frame).fold = *folded;
        return length;
    }
    if (length >= 0 && !(folded && folded->frames == 1 &&
                         buffers_.copy(room.first(length), Origin::outside, frame))) {
        count_as_lost(slot, folded || !has_large ? WP_DROP_QUEUE_FULL : WP_DROP_MALFORMED, 1);
    }
    if (has_large) {
        buffers_.give_back(large);
    }
    return length;
}

bool Engine::read_host(std::uint32_t slot, std::uint64_t now) {
    // What a host has just written is still in the cache, as long as we take little at a time.
    constexpr long enough_bytes = 1 << 16;
    constexpr std::size_t enough_frames = 32;
    set_time(now);
    Descriptor frames[enough_frames];
    std::size_t count = 0;
    long bytes = 0;
    for (std::size_t turn = 0; turn < enough_frames && bytes < enough_bytes && !is_crowded();
         ++turn) {
        const long length = read_one(slot, frames[count]);
        if (length < 0) {
            break;
        }
        bytes += length + 1;
        count += frames[count].start != nullptr ? 1 : 0;
    }
    admit(slot, {frames, count});
    flush_all();
    return bytes > 0;
}

void Engine::inject(std::uint32_t node, std::string_view frame, std::uint32_t caller,
                    std::uint64_t now) {
    set_time(now);
    const std::uint32_t slot = state_->nodes[node].host_slot;
    Descriptor copy{};
    if (!buffers_.copy({reinterpret_cast<const std::uint8_t*>(frame.data()), frame.size()},
                       caller != 0 ? Origin::caller : Origin::outside, copy)) {
        return count_as_lost(slot, WP_DROP_QUEUE_FULL, 1);
    }
    Buffers::label(copy).caller = caller;
    admit(slot, {&copy, 1});
    flush_all();
}

// The step counts its frames itself.
[[gnu::always_inline]] inline void Engine::count_start(const Descriptor& frame,
                                                       std::uint32_t parity) {
    if (started_[frame.slot].add(parity, frame.place != for_step ? 1 : 0)) [[unlikely]] {
        counters_[frame.slot].received[parity] += Tally::carry;
    }
}

void Engine::start(std::size_t count) {
    const std::uint32_t parity = state_->parity;
    const std::span frames(next_.room_for(count), count);
    for (Descriptor& frame : frames.first(state_->has_captures ? count : 0)) {
        frame.place = place_behind(frame.slot) == for_step ? for_step : frame.place;
    }
    for (const Descriptor& frame : frames) {
        count_start(frame, parity);
    }
    next_.grow(count);
}

void Engine::start_at(std::uint64_t time, Descriptor frame) {
    frame.place = place_behind(frame.slot) == for_step ? for_step : frame.place;
    count_start(frame, state_->parity);
    wait_for_turn(time, frame);
}

}  // namespace waypost
