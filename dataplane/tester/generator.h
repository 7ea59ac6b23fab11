// One worker's share of the forwarder's traffic generator. In a network in memory, its frames start
// at their senders' host links. Towards a device under test they are ready-made, and leave on one
// port. It is told the time, in nanoseconds.
#pragma once

#include "dataplane/burst/engine.h"
#include "dataplane/tester/pacer.h"
#include "dataplane/tester/workload.h"

namespace waypost {

class Generator {
public:
    // Each worker sends its own part of the flows.
    void load(std::shared_ptr<const Workload> workload, unsigned worker, unsigned workers);
    void start(std::uint16_t trial, const TrialOrder& order, std::uint64_t now);
    void stop() { pacer_ = {}; }
    bool sending() const { return pacer_.running(); }
    bool faces_devices() const { return workload_ && !workload_->ready_frames.empty(); }
    void add_to(TrialResult& total) const;

    // In memory: starts frames that are due, as far as the engine has room. A turn must follow.
    void feed(Engine& engine, std::uint64_t now);
    // That which its frames start with.
    std::uint32_t hop_limit() const { return hop_limit_; }
    // Frames a second, with no network to carry them.
    double ceiling(Engine& engine, std::uint64_t (*clock)());

    // On a port: the slot, how many frames to write now, each frame, and how many the port took.
    std::uint32_t slot() const { return workload_->flows[next_flow_].slot; }
    std::uint32_t count_due(std::uint64_t now, std::uint32_t most);
    // Returns its length.
    std::uint32_t write_ready_frame(std::uint8_t* start, std::uint64_t now);
    // The others stay in the ring.
    void count_as_sent(std::uint32_t frames, std::uint32_t written);

private:
    // When frames are due, in 65536ths of a nanosecond.
    struct Schedule {
        std::uint64_t due;
        std::uint64_t step;
    };

    std::size_t make(Engine& engine, std::size_t count, std::uint64_t time, double gap,
                     Descriptor* frames);
    Descriptor* make_alike(Engine& engine, const Family& shared, std::span<const Flow> flows,
                           Schedule schedule, Descriptor* frames) const;
    void pass(std::size_t flows);

    std::shared_ptr<const Workload> workload_;
    std::uint32_t first_flow_ = 0;
    std::uint32_t end_flow_ = 0;
    std::uint32_t next_flow_ = 0;
    std::uint32_t least_length_ = 0;
    std::uint32_t sequence_ = 1;
    std::uint16_t trial_ = 0;
    std::uint32_t hop_limit_ = 0;
    std::uint64_t sent_on_port_ = 0;
    std::uint64_t held_back_ = 0;
    std::uint64_t first_fed_ = 0;
    std::uint32_t losses_ = 0;  // the times that the ring has run over
    std::uint32_t losing_slot_ = 0;
    bool port_is_full_ = false;
    Pacer pacer_;
};

}  // namespace waypost
