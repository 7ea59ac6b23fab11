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

// Rates are frames a second.
struct Trial {
    double offered_rate = 0;
    Sent sent;
    xdp::Arrivals arrivals;

    double sent_rate() const { return sent.seconds > 0 ? sent.frames / sent.seconds : 0; }
    double received_rate() const { return sent.seconds > 0 ? arrivals.frames / sent.seconds : 0; }
    double loss() const { return sent.frames > 0 ? 1 - 1.0 * arrivals.frames / sent.frames : 0; }
    // The path may carry more than this trial shows.
    bool generator_limited() const { return sent_rate() < 0.97 * offered_rate; }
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
