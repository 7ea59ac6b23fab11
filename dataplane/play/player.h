// Carries out a script on an engine: its flows, its cues and its samples, in the order of their
// times. Whoever drives it says only how far it may go: to the present on a real clock, or without
// a limit on a simulated one. So both clocks drop the same frames, and a forwarder that falls
// behind is late but not wrong.
//
// Frames move in windows no longer than the shortest delay of any link. No frame can then cause
// another within its own window, and so they may all take their hop together.
#pragma once

#include <deque>

#include "dataplane/play/flows.h"

namespace waypost::play {

// The network under these tables alone, for a play. Their epoch is the lowest byte of their number.
NetworkState with_tables(const NetworkState& network, std::uint32_t number,
                         std::span<const NodeImage> images, Simd simd);

class Player {
public:
    // The first of the tables are those that the engine has. Before this ends, the engine must end
    // its play and be shown another state, unless it is used no more. Throws std::invalid_argument
    // for a script that does not fit the network.
    Player(Engine& engine, Script script, std::deque<NetworkState> tables, std::uint64_t origin,
           RealClock clock);

    // Does the next piece of work, unless that is due after `until`. Returns whether it did.
    bool step(std::uint64_t until);
    std::optional<std::uint64_t> next_time() const;
    // Since the start.
    std::uint64_t elapsed() const { return std::max(now_, origin_) - origin_; }

    // It does so by itself once its duration is over and no frame of its flows is under way.
    void finish();
    bool is_finished() const { return finished_; }
    // The play waits while many are left with it.
    std::string take_records() { return std::exchange(records_, {}); }
    bool is_full() const { return records_.size() > 16 << 20; }

    // Takes over what has changed at these slots, other than the conditions of links.
    void follow(const NetworkState& state, std::span<const std::uint32_t> changed);

private:
    void check() const;
    std::uint64_t time_of_cue(std::size_t number) const;
    std::uint64_t next_barrier() const;
    void pass_barrier();
    void carry_out(const Cue& cue);
    void allow_for(const LinkModel& link);
    void move_frames(std::uint64_t until);
    void note_lateness(std::uint64_t due);
    void record_sample(std::uint64_t length);

    Engine& engine_;
    const Script script_;
    const std::deque<NetworkState> tables_;
    const std::uint64_t origin_;
    const RealClock clock_;
    Flows flows_;

    std::uint64_t now_ = 0;
    std::size_t next_cue_ = 0;
    std::size_t next_tables_ = 0;  // the next cue that brings some
    std::uint64_t sample_start_;
    bool is_over_ = false;  // its duration
    bool finished_ = false;

    bool has_timed_links_ = false;
    std::uint64_t shortest_delay_ = UINT64_MAX;

    std::uint64_t late_ = 0;
    std::vector<Engine::LinkUse> link_uses_;  // at the last sample, by slot
    std::uint64_t hops_ = 0;
    std::string records_;
};

}  // namespace waypost::play
