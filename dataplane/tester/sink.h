// Where one worker's share of the generator's frames ends: it notes their order and their latency.
#pragma once

#include "dataplane/burst/descriptor.h"
#include "dataplane/search/huge_vector.h"
#include "dataplane/tester/sequence.h"
#include "dataplane/tester/workload.h"

namespace waypost {

class Sink {
public:
    // Counts afresh.
    void listen(const Workload& workload, std::uint16_t trial);
    std::size_t flows() const { return arrivals_.size(); }
    void add_to(TrialResult& total) const;

    // For frames that have reached a host in memory, and started with this hop limit. They are
    // `cold` if they may have left the cache, as over links with delay.
    void absorb(std::span<const Descriptor> frames, std::uint32_t hop_limit, bool cold,
                std::uint64_t now);
    // For any frame from a device. Returns false unless it is one of this trial.
    bool absorb_from_device(std::span<const std::uint8_t> frame, std::uint64_t now);

private:
    struct Arrivals {
        wp_window window;
        Place place;  // where they are expected
    };

    void note(const Stamp& stamp, std::uint64_t now);
    void note_time(std::uint64_t now);

    std::uint16_t trial_ = 0;
    HugeVector<Arrivals> arrivals_;  // by flow
    TrialResult result_;
};

}  // namespace waypost
