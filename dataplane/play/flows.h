// The flows of a play: makes each frame for its own nanosecond, and notes what becomes of it.
#pragma once

#include "dataplane/burst/engine.h"
#include "dataplane/play/delays.h"
#include "dataplane/play/script.h"

namespace waypost::play {

// Null for a simulated one.
using RealClock = std::uint64_t (*)();

class Flows final : public Audience {
public:
    // With a real clock, a frame's delay lasts until the forwarder really gets to it.
    Flows(std::span<const PacedFlow> flows, std::uint64_t origin, RealClock clock);

    // Of the first frame that has not been made, or UINT64_MAX.
    std::uint64_t next_time() const { return next_time_; }
    // Makes that frame and some that follow, but none for the time `end` or later.
    void make_some(Engine& engine, std::uint64_t end);
    bool are_settled() const { return under_way_ == 0 && next_time_ == UINT64_MAX; }

    // Those that were made for later than now have not been sent.
    void take_back_after(std::uint64_t now);
    bool has_news() const;
    void record_sample(std::string& records);
    void record_totals(std::string& records) const;

    void arrived(std::span<const Descriptor> frames, const std::uint64_t* times) override;
    void lost(const Descriptor& frame) override;

private:
    struct Sender {
        PacedFlow paced;
        std::uint64_t made = 0;
    };
    struct Receiver {
        FlowSample sample;
        std::uint32_t highest = 0;  // sequence number
        std::uint64_t reordered = 0;
        Delays delays;
    };

    std::uint64_t time_of(const PacedFlow& paced, std::uint64_t number) const;

    const std::uint64_t origin_;
    const RealClock clock_;
    std::vector<Sender> senders_;
    std::vector<std::uint64_t> next_times_;
    std::vector<Receiver> receivers_;
    std::vector<FlowSample> totals_;
    std::uint64_t next_time_ = UINT64_MAX;
    std::uint64_t period_ = 1;  // for which frames are made at once
    std::uint64_t under_way_ = 0;
};

}  // namespace waypost::play
