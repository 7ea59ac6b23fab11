#include "control/traffic/measure.h"

#include <algorithm>
#include <cmath>

#include "control/core/error.h"

namespace waypost::traffic {
namespace {

constexpr double tolerated_loss = 0.005;
// Preamble and gap between frames.
constexpr double wire_overhead_bytes = 20;

std::optional<Trial> fastest_within(const std::vector<Trial>& trials, double loss) {
    std::optional<Trial> best;
    for (const Trial& trial : trials) {
        if (trial.sent.frames > 0 && trial.loss() <= loss &&
            (!best || trial.received_rate() > best->received_rate())) {
            best = trial;
        }
    }
    return best;
}

// Halves the gap between the fastest trial that passed and the slowest one above it that failed.
// A generator's ceiling may be many times what the path carries. But in memory an overloaded path
// still delivers all that it can, so that rate, the `capacity`, is where the search goes next.
std::optional<Trial> search(Rig& rig, std::vector<Trial>& trials, double loss,
                            std::optional<double> capacity, const Method& method) {
    for (std::uint32_t step = 0; step < method.steps; ++step) {
        const std::optional<Trial> best = fastest_within(trials, loss);
        const double low = best ? best->sent_rate() : 0;
        double high = 0;
        for (const Trial& trial : trials) {
            if (trial.loss() > loss && trial.sent_rate() > low) {
                high = high == 0 ? trial.sent_rate() : std::min(high, trial.sent_rate());
            }
        }
        high = capacity ? std::min(high, std::max(*capacity, 1.04 * low)) : high;
        if (high < 1.01 * low) {
            break;
        }
        const double step_down =
            capacity && !best ? std::min(std::ldexp(0.04, static_cast<int>(step)), 0.5) : 0.5;
        trials.push_back(rig.tester->run(high - step_down * (high - low), method.seconds));
    }
    return fastest_within(trials, loss);
}

std::optional<Trial> confirm(Rig& rig, double rate, double seconds) {
    for (int attempt = 0; attempt < most_confirmations; ++attempt) {
        if (const Trial trial = rig.tester->run(rate, seconds); trial.loss() <= 0) {
            return trial;
        }
        rate *= 1 - 0.02 * std::pow(3, attempt);
    }
    return std::nullopt;
}

}  // namespace

Measurement load_frames(Rig& rig, const std::vector<std::uint32_t>& sizes, const Method& method) {
    Measurement found{.frame_bytes = rig.tester->load({sizes, method.skewed, method.seed})};
    found.line_rate = rig.line_rate / (8 * (found.frame_bytes + wire_overhead_bytes));
    return found;
}

std::vector<Trial> climb_load(Rig& rig, const Measurement& found, const Method& method) {
    const double carried = found.partial_loss.value_or(found.highest).received_rate();
    std::vector<Trial> trials;
    trials.reserve(load_steps.size());
    for (const double share : load_steps) {
        trials.push_back(rig.tester->run(share * carried, method.seconds));
    }
    return trials;
}

Measurement measure(Rig& rig, const std::vector<std::uint32_t>& sizes, const Method& method) {
    Measurement found = load_frames(rig, sizes, method);
    const std::optional<double> ceiling = rig.tester->ceiling();
    std::vector<Trial> trials = {
        rig.tester->run(ceiling.value_or(found.line_rate), method.seconds)};
    if (trials[0].arrivals.frames == 0) {
        throw Failure(
            "none of {} frames arrived; the `stats` of the lab or node show where they went",
            trials[0].sent.frames);
    }
    const auto capacity = ceiling ? std::optional(trials[0].received_rate()) : std::nullopt;
    search(rig, trials, tolerated_loss, capacity, method);
    found.no_loss = search(rig, trials, 0, capacity, method);
    if (found.no_loss && method.confirming_seconds > 0) {
        const Trial& best = *found.no_loss;
        found.no_loss =
            confirm(rig, best.generator_limited() ? best.sent_rate() : best.offered_rate,
                    method.confirming_seconds);
    }
    found.partial_loss = fastest_within(trials, tolerated_loss);
    found.highest = fastest_within(trials, 1).value();
    if (found.partial_loss) {
        found.latency = rig.tester->run(found.partial_loss->sent_rate() / 2, method.seconds);
    }
    return found;
}

}  // namespace waypost::traffic
