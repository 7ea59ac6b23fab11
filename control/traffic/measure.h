// Searches for the rates that a path carries, after RFC 2544.
#pragma once

#include <array>

#include "control/traffic/rig.h"

namespace waypost::traffic {

struct Method {
    double seconds = 0.5;     // of each trial
    std::uint32_t steps = 6;  // of each search
    bool skewed = false;
    std::uint64_t seed = 1;
    double confirming_seconds = 0;  // for which the rate without loss must hold, if above 0
};

// Each that loses a frame lowers the rate for the next.
inline constexpr int most_confirmations = 4;

struct Measurement {
    double frame_bytes = 0;  // the mean
    double line_rate = 0;    // in frames a second
    Trial highest;           // the greatest rate received, whatever the loss
    std::optional<Trial> no_loss;
    std::optional<Trial> partial_loss;  // of at most 0.5%
    std::optional<Trial> latency;       // at half that rate, so that it does not time full queues
};

// Prepares the frames of the trials that follow, and gives only their size and line rate.
Measurement load_frames(Rig& rig, const std::vector<std::uint32_t>& sizes, const Method& method);

// Runs at most 2 * steps + 2 trials, and those that confirm.
Measurement measure(Rig& rig, const std::vector<std::uint32_t>& sizes, const Method& method);

inline constexpr std::array load_steps = {0.1, 0.25, 0.5, 0.7, 0.85, 0.95, 1.05};

// Right after measure(): a trial at each of those shares of the rate that the path carries.
std::vector<Trial> climb_load(Rig& rig, const Measurement& found, const Method& method);

}  // namespace waypost::traffic
