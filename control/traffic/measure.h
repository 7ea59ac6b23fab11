// Searches for the rates that a path carries, after RFC 2544.
#pragma once

#include "control/traffic/rig.h"

namespace waypost::traffic {

struct Method {
    double seconds = 0.5;     // of each trial
    std::uint32_t steps = 6;  // of each search
    bool skewed = false;
    std::uint64_t seed = 1;
};

struct Measurement {
    double frame_bytes = 0;  // the mean
    double line_rate = 0;    // in frames a second
    Trial highest;           // the greatest rate received, whatever the loss
    std::optional<Trial> no_loss;
    std::optional<Trial> partial_loss;  // of at most 0.5%
    std::optional<Trial> latency;       // at half that rate, so that it does not time full queues
};

// Runs at most 2 * steps + 2 trials.
Measurement measure(Rig& rig, const std::vector<std::uint32_t>& sizes, const Method& method);

}  // namespace waypost::traffic
