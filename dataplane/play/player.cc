#include "dataplane/play/player.h"

#include <stdexcept>

namespace waypost::play {

NetworkState with_tables(const NetworkState& network, std::uint32_t number,
                         std::span<const NodeImage> images, Simd simd) {
    NetworkState state = network;
    state.retire(0);
    state.retire(1);
    state.install(std::make_shared<EpochTables>(number, images, simd));
    state.activate(number);
    state.refresh(network);
    // The engine has its own.
    state.ends = HugeVector<LinkEnd>();
    return state;
}

Player::Player(Engine& engine, Script script, std::deque<NetworkState> tables, std::uint64_t origin,
               RealClock clock)
    : engine_(engine),
      script_(std::move(script)),
      tables_(std::move(tables)),
      origin_(origin),
      clock_(clock),
      flows_(script_.flows, origin, clock),
      sample_start_(origin),
      link_uses_(engine.slots()) {
    check();
    for (std::uint32_t slot = 0; slot < engine.slots(); ++slot) {
        if (engine.end(slot).far_slot != 0) {
            allow_for(engine.link_from(slot));
        }
    }
    engine.begin_play(flows_, script_.seed, origin);
    engine.show(tables_.front(), {});
    engine.expect_change_at(time_of_cue(0));
}

void Player::check() const {
    const auto has_tables = [](const NetworkState& state) { return !!state.tables[state.parity]; };
    const auto fits_flow = [&](const PacedFlow& paced) {
        const Flow& flow = paced.flow;
        return flow.slot < engine_.slots() && flow.from < engine_.state().nodes.size() &&
               flow.length <= Buffers::longest_frame && paced.gap > 0 && paced.start <= paced.stop;
    };
    const auto fits_cue = [&](const Cue& cue) {
        return cue.tables < tables_.size() && cue.slot < engine_.slots() &&
               (cue.slot == 0 || engine_.end(cue.slot).far_slot != 0);
    };
    if (script_.sample == 0 || tables_.empty() || !std::ranges::all_of(tables_, has_tables) ||
        !std::ranges::all_of(script_.flows, fits_flow) ||
        !std::ranges::all_of(script_.cues, fits_cue) ||
        !std::ranges::is_sorted(script_.cues, {}, &Cue::time)) {
        throw std::invalid_argument("the experiment does not fit the lab");
    }
}

void Player::allow_for(const LinkModel& link) {
    has_timed_links_ |= link.takes_time();
    shortest_delay_ = std::min(shortest_delay_, link.delay - link.jitter);
}

std::uint64_t Player::time_of_cue(std::size_t number) const {
    return number < script_.cues.size() ? origin_ + script_.cues[number].time : UINT64_MAX;
}

// All frames of earlier times move before it, and no other.
std::uint64_t Player::next_barrier() const {
    return finished_ ? UINT64_MAX
                     : std::min({time_of_cue(next_cue_), sample_start_ + script_.sample,
                                 is_over_ ? UINT64_MAX : origin_ + script_.duration});
}

std::optional<std::uint64_t> Player::next_time() const {
    const std::uint64_t time =
        std::min({next_barrier(), finished_ ? UINT64_MAX : flows_.next_time(),
                  engine_.next_time().value_or(UINT64_MAX)});
    return time == UINT64_MAX || is_full() ? std::nullopt : std::optional(time);
}

bool Player::step(std::uint64_t until) {
    const std::optional<std::uint64_t> first = next_time();
    if (!first || *first > until) {
        return false;
    }
    now_ = std::max(now_, *first);
    const std::uint64_t barrier = next_barrier();
    if (*first == barrier) {
        pass_barrier();
    } else {
        if (*first == flows_.next_time() && !finished_) {
            while (next_tables_ < script_.cues.size() &&
                   (next_tables_ < next_cue_ || script_.cues[next_tables_].slot != 0)) {
                ++next_tables_;
            }
            flows_.make_some(engine_,
                             std::min(time_of_cue(next_tables_), sample_start_ + script_.sample));
        }
        // Where no link takes time, no frame can hold up another.
        const std::uint64_t window_end =
            has_timed_links_ ? *first + std::max<std::uint64_t>(shortest_delay_, 1) : UINT64_MAX;
        const std::uint64_t end =
            std::min({window_end, barrier, finished_ ? UINT64_MAX : flows_.next_time()});
        move_frames(std::max(now_, std::min(end - 1, until)));
    }
    if (is_over_ && next_cue_ == script_.cues.size() && flows_.are_settled()) {
        finish();
    }
    return true;
}

void Player::move_frames(std::uint64_t until) {
    now_ = until;
    engine_.set_time(now_);
    while (const std::optional<std::uint64_t> due = engine_.release(now_)) {
        note_lateness(*due);
        engine_.turn(now_);
    }
    engine_.serve_due_queues();
}

void Player::note_lateness(std::uint64_t due) {
    if (clock_ != nullptr && due >= origin_) {
        late_ = std::max(late_, std::max(clock_(), due) - due);
    }
}

void Player::pass_barrier() {
    engine_.set_time(now_);
    note_lateness(now_);
    const bool has_sample = now_ == sample_start_ + script_.sample;
    if (has_sample) {
        record_sample(script_.sample);
    }
    for (; time_of_cue(next_cue_) == now_; ++next_cue_) {
        carry_out(script_.cues[next_cue_]);
        add_record(records_, Record::cue_done,
                   CueDone{next_cue_, (clock_ != nullptr ? clock_() : now_) - origin_});
    }
    note_lateness(now_);
    engine_.expect_change_at(time_of_cue(next_cue_));
    is_over_ |= now_ == origin_ + script_.duration;
}

void Player::carry_out(const Cue& cue) {
    if (cue.slot == 0) {
        return engine_.show(tables_[cue.tables], {});
    }
    LinkEnd end = engine_.end(cue.slot);
    end.link.flags = (end.link.flags & ~link_conditions) | (cue.flags & link_conditions);
    end.link.loss = cue.loss;
    engine_.set_end(cue.slot, end);
    engine_.set_timing(cue.slot, cue.timing);
    engine_.note_link(cue.slot);
    allow_for(engine_.link_from(cue.slot));
}

void Player::follow(const NetworkState& state, std::span<const std::uint32_t> changed) {
    for (const std::uint32_t slot : changed) {
        const wp_link& known = engine_.end(slot).link;
        LinkEnd end = state.ends[slot];
        end.link.flags = (end.link.flags & ~link_conditions) | (known.flags & link_conditions);
        end.link.loss = known.loss;
        engine_.set_end(slot, end);
    }
}

void Player::record_sample(std::uint64_t length) {
    add_record(records_, Record::sample,
               Sample{sample_start_ - origin_, length, std::exchange(late_, 0)});
    sample_start_ += script_.sample;
    flows_.record_sample(records_);
    engine_.visit_used_links([&](std::uint32_t slot) {
        const Engine::LinkUse use = engine_.use_of(slot);
        const Engine::LinkUse before = std::exchange(link_uses_[slot], use);
        hops_ += use.frames - before.frames;
        // A change of rate rounds what is unsent up to whole bytes.
        const LinkSample sample{slot,
                                use.frames - before.frames,
                                use.bytes - std::min(use.bytes, before.bytes),
                                use.dropped - before.dropped,
                                use.marked - before.marked,
                                use.queued_bytes};
        const bool in_use = sample.frames + sample.bytes + sample.dropped + sample.queued_bytes > 0;
        if (in_use) {
            add_record(records_, Record::link_sample, sample);
        }
        return in_use;
    });
}

void Player::finish() {
    if (std::exchange(finished_, true)) {
        return;
    }
    engine_.expect_change_at(UINT64_MAX);
    engine_.set_time(now_ = std::max(now_, sample_start_));
    flows_.take_back_after(now_);
    if (now_ > sample_start_ || flows_.has_news()) {
        // The last frames under way do not make a rate of their own.
        const bool drains = now_ > origin_ + script_.duration || now_ == sample_start_;
        record_sample(drains ? script_.sample : now_ - sample_start_);
    }
    flows_.record_totals(records_);
    Ending ending{elapsed(), hops_};
    for (std::uint32_t slot = 0; slot < engine_.slots(); ++slot) {
        const wp_counters& counters = engine_.counters_at(slot);
        ending.marked += counters.marked;
        std::ranges::transform(ending.drops, counters.drops, ending.drops, std::plus());
    }
    add_record(records_, Record::ending, ending);
}

}  // namespace waypost::play
