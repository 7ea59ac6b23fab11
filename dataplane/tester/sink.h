// Where one worker's share of the generator's frames ends: it notes their order and their latency.
#pragma once

#include <array>

#include "dataplane/burst/engine.h"
#include "dataplane/search/huge_vector.h"
#include "dataplane/tester/sequence.h"
#include "dataplane/tester/workload.h"

namespace waypost {

class Sink {
public:
    // Counts afresh.
    void listen(const Workload& workload, std::uint16_t trial);
    std::size_t flows() const { return arrivals_.size(); }
    void add_to(TrialResult& total);

    // For frames that have reached a host in memory, and started with this hop limit.
    void absorb(std::span<const Descriptor> frames, std::uint32_t hop_limit, const Engine& engine,
                std::uint64_t now);
    // For any frame from a device. Returns false unless it is one of this trial.
    bool absorb_from_device(std::span<const std::uint8_t> frame, std::uint64_t now);

private:
    struct Arrivals {
        wp_window window;
        Place place;  // where they are expected
    };

    // A frame of this trial that has reached a host in memory. One of zeros counts for nothing.
    struct Sighting {
        std::uint32_t flow;
        std::uint32_t sequence;
        Place place;
        std::uint16_t hops;
        std::uint16_t bucket;
    };
    static_assert(WP_LATENCY_BUCKETS <= UINT16_MAX);

    template <bool cold>
    void absorb_each(std::span<const Descriptor> frames, std::uint32_t hop_limit,
                     std::uint64_t now);
    std::uint32_t count(Arrivals* flows, const Sighting& seen);
    void count_waiting();
    void note(Arrivals& flow, std::uint32_t sequence, std::size_t bucket);
    void note_time(std::uint64_t now);

    std::uint16_t trial_ = 0;
    HugeVector<Arrivals> arrivals_;  // by flow
    // Over links with delay the flows arrive in any order, so each frame waits in this ring until
    // its flow's record has been fetched.
    std::array<Sighting, 32> waiting_ = {};
    std::size_t oldest_ = 0;  // counts on, and is 0 only while none waits
    TrialResult result_;
};

}  // namespace waypost
