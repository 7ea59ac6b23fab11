// The control thread's part in the frames that the forwarder makes itself: trials and plays.
#pragma once

#include <deque>

#include "dataplane/dpdk/worker.h"

namespace waypost::dpdk {

class Traffic {
public:
    Traffic(std::deque<Worker>& workers, Simd simd) : workers_(workers), simd_(simd) {}

    // As Controller::handle, which leaves to it all requests that it does not know itself.
    std::string handle(const Message& message, const NetworkState& state);
    bool plays() const { return playing_; }
    void stop_trial();
    void end_play();

private:
    void load(const Message& message, const NetworkState& state);
    void start_trial(const TrialOrder& order);
    TrialResult trial_result();
    std::uint64_t begin_play(play::Script script, const NetworkState& state);

    std::deque<Worker>& workers_;
    Simd simd_;
    std::shared_ptr<const Workload> workload_;
    std::uint32_t trial_ = 0;
    std::deque<NetworkState> staged_;  // the tables of the next play
    bool playing_ = false;
};

}  // namespace waypost::dpdk
