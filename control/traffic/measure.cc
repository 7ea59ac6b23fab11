#include "control/traffic/measure.h"

#include <thread>

#include "control/core/error.h"

namespace waypost::traffic {
namespace {

constexpr double tolerated_loss = 0.005;
// Preamble and gap between frames.
constexpr double wire_overhead_bytes = 20;

Trial run_trial(Rig& rig, double rate, double seconds) {
    Trial trial{rate, rig.generator->send(rig.receiver.begin_trial(), rate, seconds)};
    trial.arrivals = rig.receiver.arrivals();
    // Wait for the queues to empty, for a second at most.
    for (int turn = 0; turn < 20 && trial.arrivals.frames < trial.sent.frames; ++turn) {
        std::this_thread::sleep_for(std::chrono::milliseconds(50));
        const std::uint64_t before = std::exchange(trial.arrivals, rig.receiver.arrivals()).frames;
        if (trial.arrivals.frames == before) {
            break;
        }
    }
    return trial;
}

std::optional<Trial> fastest_within(const std::vector<Trial>& trials, double loss) {
    std::optional<Trial> best;
    for (const Trial& trial : trials) {
        if (trial.loss() <= loss && (!best || trial.received_rate() > best->received_rate())) {
            best = trial;
        }
    }
    return best;
}

// Halves the gap between the fastest trial that passed and the slowest one above it that failed.
std::optional<Trial> search(Rig& rig, std::vector<Trial>& trials, double loss,
                            const Method& method) {
    for (std::uint32_t step = 0; step < method.steps; ++step) {
        const std::optional<Trial> best = fastest_within(trials, loss);
        const double low = best ? best->sent_rate() : 0;
        double high = 0;
        for (const Trial& trial : trials) {
            if (trial.loss() > loss && trial.sent_rate() > low) {
                high = high == 0 ? trial.sent_rate() : std::min(high, trial.sent_rate());
            }
        }
        if (high < 1.01 * low) {
            break;
        }
        trials.push_back(run_trial(rig, (low + high) / 2, method.seconds));
    }
    return fastest_within(trials, loss);
}

}  // namespace

Measurement measure(Rig& rig, const std::vector<std::uint32_t>& sizes, const Method& method) {
    const std::vector<Sample> samples =
        make_workload(rig.destinations, rig.link, sizes, method.skewed, method.seed);
    rig.generator->load(samples);
    Measurement found;
    for (const Sample& sample : samples) {
        found.frame_bytes += 1.0 * (sample.bytes.size() + checksum_bytes) / samples.size();
    }
    found.line_rate = rig.line_rate / (8 * (found.frame_bytes + wire_overhead_bytes));

    std::vector<Trial> trials = {run_trial(rig, found.line_rate, method.seconds)};
    if (trials[0].arrivals.frames == 0) {
        throw Failure(
            "none of {} frames arrived; the `stats` of the lab or node show where they went",
            trials[0].sent.frames);
    }
    search(rig, trials, tolerated_loss, method);
    found.no_loss = search(rig, trials, 0, method);
    found.partial_loss = fastest_within(trials, tolerated_loss);
    found.highest = fastest_within(trials, 1).value();
    if (found.partial_loss) {
        found.latency = run_trial(rig, found.partial_loss->sent_rate() / 2, method.seconds);
    }
    return found;
}

}  // namespace waypost::traffic
