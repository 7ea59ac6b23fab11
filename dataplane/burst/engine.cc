#include "dataplane/burst/engine.h"

#include "dataplane/abi/messages.h"
#include "dataplane/burst/parse.h"

namespace waypost {

Engine::Engine(Outlets& outlets, std::uint64_t seed) : outlets_(outlets), seed_(seed) {
    static const NetworkState nothing;
    world_.observer = this;
    world_.random ^= seed;
    make_room_for(nothing);
    show(nothing, {});
}

void Engine::make_room_for(const NetworkState& state) {
    const std::size_t slots = std::max(ends_.size(), state.ends.size());
    links_.grow_to(slots);
    counters_.grow_to(slots);
    world_.counters = counters_.data();
    started_.grow_to(slots);
    exits_.resize(slots);
    ends_.resize(slots);
    world_.ends = ends_;
    batches_.resize(std::max<std::size_t>(batches_.size(), state.devices));
}

template <typename Visit>
void Engine::for_each_held(Visit visit) {
    std::ranges::for_each(next_.all(), visit);
    std::for_each_n(due_.frames, due_.count, visit);
    on_links_.remove_if([&](std::uint64_t /*time*/, Descriptor& frame) {
        visit(frame);
        return false;
    });
    for (std::size_t number = 0; held_ > 0 && number < queues_.size(); ++number) {
        for (LinkQueue::Held& held : queues_[number].all()) {
            visit(held.frame);
        }
    }
}

// Its counters go with it, so what it loses is counted at the host of a node that stays.
void Engine::remove_link(std::uint32_t near, const NetworkState& state) {
    const std::uint32_t slot = ends_[near].far_slot;
    std::uint64_t lost = cut_link(slot);
    std::swap(present_, next_);
    next_.clear();
    for (const Descriptor& frame : present_.all()) {
        lost += frame.slot == slot ? frame.weight : 0;
        frame.slot == slot ? discard(frame) : next_.add(frame);
    }
    set_timing(near, {});
    if (lost == 0) {
        return;
    }
    const auto stays = [&](const wp_node& node) {
        return state.ends[node.host_slot].link.flags != 0;
    };
    const wp_node& sender = state.nodes[ends_[near].link.node];
    const auto node = stays(sender) ? state.nodes.begin() + ends_[near].link.node
                                    : std::ranges::find_if(state.nodes, stays);
    counters_[node != state.nodes.end() ? node->host_slot : 0].drops[WP_DROP_LINK_CUT] += lost;
}

void Engine::show(const NetworkState& state, std::span<const std::uint32_t> changed) {
    for (const std::uint32_t slot : changed) {
        if (ends_[slot].far_slot != 0 && ends_[slot].far_slot != state.ends[slot].far_slot) {
            remove_link(slot, state);
        }
    }
    if (audience_ != nullptr) {
        states_[state.tables[state.parity]->epoch] = &state;
    }
    const bool same_routes = routes_ == state.routes.get();
    state_ = &state;
    last_heard_ = 0;
    routes_ = state.routes.get();
    state.show_to(world_);
    world_.ends = ends_;
    for (const std::uint32_t slot : changed) {
        set_end(slot, state.ends[slot]);
    }
    // What is under way was checked against other tables, or is now to be captured. The step takes
    // each such frame over its next hop, after which it is parsed anew.
    if (!same_routes || !changed.empty()) {
        for_each_held([](Descriptor& frame) { frame.place = for_step; });
        has_detours_ = false;
    }
}

void Engine::configure(const MemorySettings& settings) {
    buffers_.set_limit(settings.buffer_bytes);
    if (std::exchange(count_hops_, settings.count_hops) != count_hops_) {
        for (std::uint32_t slot = 0; slot < ends_.size(); ++slot) {
            refresh_exit(slot);
        }
    }
}

void Engine::begin_play(Audience& audience, std::uint64_t seed, std::uint64_t origin) {
    audience_ = &audience;
    world_.random = seed_ = LinkModel::stir(seed);
    origin_ = origin;
    states_.assign(UINT8_MAX + 1, nullptr);
    on_links_.start_at(world_.now);
    on_links_.set_exact(true);
    dropping_links_.clear();
    for (std::uint32_t slot = 0; slot < ends_.size(); ++slot) {
        refresh_exit(slot);
    }
}

void Engine::end_play() {
    audience_ = nullptr;
    next_change_ = UINT64_MAX;
    on_links_.set_exact(false);
    for (const std::uint32_t near : std::exchange(used_links_, {})) {
        links_[ends_[near].far_slot].noted = false;
    }
    for (std::uint32_t slot = 0; slot < ends_.size(); ++slot) {
        refresh_exit(slot);
    }
}

void Engine::note_link(std::uint32_t near) {
    if (const std::uint32_t slot = ends_[near].far_slot; !std::exchange(links_[slot].noted, true)) {
        used_links_.push_back(near);
        refresh_link(slot);
    }
}

void Engine::visit_used_links(const std::function<bool(std::uint32_t near)>& visit) {
    if (std::exchange(step_has_dropped_, false)) {
        std::ranges::for_each(dropping_links_, [this](std::uint32_t near) { note_link(near); });
    }
    std::erase_if(used_links_, [&](std::uint32_t near) {
        LinkModel& link = links_[ends_[near].far_slot];
        link.noted = visit(near) || link.under_way > 0;
        link.simple &= link.noted;
        return !link.noted;
    });
}

void Engine::set_end(std::uint32_t slot, const LinkEnd& end) {
    if (end.far_slot != 0 && end.far_slot == ends_[slot].far_slot &&
        (end.link.flags & ~ends_[slot].link.flags & WP_LINK_DOWN) != 0) {
        cut_link(end.far_slot);
    }
    dead_ends_ += wp_is_dead(end.link.flags) - wp_is_dead(ends_[slot].link.flags);
    ends_[slot] = end;
    const bool lossy = (end.link.flags & WP_LINK_LOSSY) != 0;
    if (LinkModel& link = links_[end.far_slot]; end.far_slot != 0 && lossy != link.lossy) {
        link.lossy = lossy;
    }
    refresh_exit(slot);
    refresh_exit(end.far_slot);
}

// Where a frame waits that has come in on this slot. On a device that UDP links share, each frame's
// own link decides whether it must be learned from.
Place Engine::place_behind(std::uint32_t slot) const {
    const wp_link& link = ends_[slot].link;
    const std::uint32_t learning = (link.flags & WP_LINK_UDP) != 0 ? 0 : WP_LINK_LEARN;
    return (link.flags & (WP_LINK_USED | WP_LINK_CAPTURE | learning)) == WP_LINK_USED &&
                   ends_[slot].machine == no_index
               ? place_of(link.node)
               : for_step;
}

void Engine::refresh_exit(std::uint32_t slot) {
    const LinkEnd& end = ends_[slot];
    const std::uint32_t flags = end.link.flags;
    const std::uint32_t longest = std::min(WP_ETHERNET_LENGTH + end.link.mtu, longest_in_burst);
    Exit& exit = exits_[slot];
    exit.slot = end.far_slot != 0 ? end.far_slot : slot;
    exit.place = end.far_slot != 0 ? place_behind(end.far_slot) : place_of(end.link.node);
    std::uint32_t obstacles = WP_LINK_CAPTURE | WP_LINK_FAILED;
    std::uint32_t too_long = longest + 1;
    exit.least_length = 0;
    if ((flags & WP_LINK_HOST) != 0) {
        exit.way = Way::host;
        too_long = UINT16_MAX;
        least_host_mtu_ = std::min(least_host_mtu_, end.link.mtu);
    } else if (end.far_slot != 0) {
        const LinkModel& link = links_[end.far_slot];
        refresh_link(end.far_slot);
        if (audience_ != nullptr && (flags & (WP_LINK_DOWN | WP_LINK_LOSSY)) != 0) {
            dropping_links_.insert(slot);
        }
        exit.way = link.is_instant() && !link.lossy && !loses_runs(end.far_slot) && !count_hops_ &&
                           audience_ == nullptr
                       ? Way::onward
                       : Way::watched;
        exit.least_length = WP_MIN_FRAME;
        obstacles |= WP_LINK_DOWN;
    } else {
        const bool udp = (flags & WP_LINK_UDP) != 0;
        exit.way = Way::device;
        exit.least_length = udp ? 0 : WP_MIN_FRAME;
        too_long -= std::min<std::uint32_t>(too_long, udp ? sizeof(wp_ip_udp) : 0);
        obstacles |= WP_LINK_DOWN | WP_LINK_LOSSY;
    }
    const bool open = (flags & (WP_LINK_USED | obstacles)) == WP_LINK_USED;
    exit.lengths = open && too_long > exit.least_length ? too_long - exit.least_length : 0;
}

// A hop in memory counts once: what one end has sent, the other has received or will.
wp_counters Engine::total_at(std::uint32_t slot) const {
    wp_counters total = counters_[slot];
    const std::uint32_t far = ends_[slot].far_slot;
    for (const int parity : {0, 1}) {
        total.sent[parity] += exits_[slot].sent[parity];
        total.received[parity] = far != 0 ? counters_[far].sent[parity] + exits_[far].sent[parity]
                                          : total.received[parity] + started_[slot][parity];
    }
    total.received[state_->parity] -= far != 0 ? links_[slot].under_way : 0;
    total.queued_bytes =
        far != 0 && links_[far].under_way + links_[far].queue > 0 ? use_of(slot).queued_bytes : 0;
    total.dead = wp_is_dead(ends_[slot].link.flags);
    return total;
}

void Engine::reset_counters(std::uint32_t slot) {
    counters_[slot] = {};
    started_[slot] = {};
    exits_[slot].sent = {};
}

void Engine::count_as_lost(std::uint32_t slot, wp_drop reason, std::uint64_t frames) {
    counters_[slot].received[state_->parity] += frames;
    counters_[slot].drops[reason] += frames;
}

std::optional<std::uint64_t> Engine::release(std::uint64_t now) {
    if (!on_links_.empty()) {
        due_.count += with_search(routes_->simd(), [=, this](auto /*search*/) {
            LinkModel* const links = links_.data();
            Descriptor* frame = due_.frames + due_.count;
            std::uint64_t* time = due_.times + due_.count;
            const auto take = [&](std::uint64_t due, const Descriptor& each) {
                links[each.slot].under_way -= each.weight;
                copy_at_once(each, *frame++);
                *time++ = due;
            };
            return on_links_.release(now, burst_size - due_.count, take);
        });
    }
    for (const Descriptor& each : std::span(due_.frames, routes_->is_large() ? due_.count : 0)) {
        routes_->prefetch()(each.place);
    }
    return due_.count > 0 ? std::optional(due_.times[0]) : std::nullopt;
}

bool Engine::turn(std::uint64_t now) {
    set_time(now);
    if (is_crowded() && ++crowded_turns_ % 256 == 0) [[unlikely]] {
        shed_far_travelers();
    }
    const bool any = hop_all() + due_.count > 0;
    if (due_.count > 0) {
        hop({due_.frames, std::exchange(due_.count, 0)}, for_step, due_.times);
        frame_time_ = now;
    }
    flush_all();
    has_detours_ = has_detours_ && has_work();
    return any;
}

std::size_t Engine::hop_all() {
    std::swap(present_, next_);
    next_.clear();
    for (std::span<Descriptor> left = present_.all(); !left.empty();) {
        const std::size_t count = std::min<std::size_t>(left.size(), burst_size);
        hop(left.first(count));
        left = left.subspan(count);
    }
    return present_.size();
}

void Engine::hop(std::span<Descriptor> frames, Place together, const std::uint64_t* times) {
    if (world_.now < metered_until_) [[unlikely]] {
        meter(frames);
    }
    bool may_divert = dead_ends_ > 0;
    burst_.heed(may_divert ? ends_.data() : nullptr);
    has_detours_ ? route_with_detours(frames, together)
                 : burst_.route(*routes_, frames, together, exits_.data(), buffers_);
    for (const std::size_t number : burst_.shortened()) {
        pad_for(exits_[burst_.slot_of(number)], frames[number]);
    }
    for (std::size_t done = 0; done < frames.size();) {
        Descriptor* const onward = next_.room_for(frames.size());
        Burst::Lists ends = {onward, sorted_[0], sorted_[1], sorted_[2]};
        done = burst_.sort(*routes_, frames, times, done,
                           {exits_.data(), counters_.data(), state_->parity}, ends);
        next_.grow(ends[0] - onward);
        leave({sorted_[0], ends[1]}, {sorted_[1], ends[2]}, {sorted_[2], ends[3]},
              times != nullptr);
        // All that came before it have gone on, and so it keeps its place.
        if (done < frames.size() && !(std::exchange(may_divert, false) && divert(frames, done)))
            [[unlikely]] {
            frame_time_ = times != nullptr ? times[done] : world_.now;
            mend(frames[done], burst_.slot_of(done), burst_.take_fault(done));
            ++done;
        }
    }
}

void Engine::leave(std::span<Descriptor> for_links, std::span<Descriptor> for_devices,
                   std::span<Descriptor> for_hosts, bool timed) {
    if (!for_links.empty()) {
        std::uint64_t* const times = burst_.times_for(Way::watched);
        std::fill_n(times, timed ? 0 : for_links.size(), world_.now);
        cross_all(for_links, times, for_hosts);
    }
    leave_for_devices(for_devices);
    leave_for_hosts(for_hosts, timed ? burst_.times_for(Way::host) : nullptr);
}

void Engine::meter(std::span<const Descriptor> frames) {
    for (const Descriptor& frame : frames) {
        counters_[frame.slot].received_bytes +=
            bytes_of_all(Buffers::fold_of(frame), frame.length) + checksum_bytes_of(frame);
    }
}

// Frames in a loop would otherwise keep all others out for as long as their hop limit lasts.
void Engine::shed_far_travelers() {
    constexpr std::uint32_t far = 1024;
    std::swap(present_, next_);
    next_.clear();
    for (const Descriptor& frame : present_.all()) {
        const LinkEnd& end = ends_[frame.slot];
        std::uint32_t directory = 0;
        const std::uint32_t* words =
            end.far_slot != 0 ? wp_directory_at(world_, end.link.node, &directory) : nullptr;
        const auto hops_left = [&] {
            const wp_header* inner = wp_inner_of(frame.header());
            return inner != frame.header() ? wp_swap16(inner->hop_limit) : frame.hop_limit;
        };
        if (words == nullptr || hops_left() + far > words[directory + WP_DIRECTORY_HOP_LIMIT]) {
            next_.add(frame);
            continue;
        }
        drop(frame, frame.slot, WP_DROP_QUEUE_FULL);
    }
}

std::optional<std::uint64_t> Engine::next_time() const {
    const std::uint64_t time = std::min({on_links_.empty() ? UINT64_MAX : on_links_.next_time(),
                                         held_ == 0 ? UINT64_MAX : wakes_.top().first,
                                         due_.count == 0 ? UINT64_MAX : due_.times[0]});
    return time == UINT64_MAX ? std::nullopt : std::optional(time);
}

std::uint64_t Engine::count_held(const std::function<bool(const Descriptor&)>& test) {
    std::uint64_t count = 0;
    for_each_held([&](const Descriptor& frame) { count += test(frame) ? 1 : 0; });
    return count;
}

}  // namespace waypost
