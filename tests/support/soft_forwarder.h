// The forwarder's engine in plain memory and on a simulated clock, and beside it the step alone,
// which judges it.
#pragma once

#include <deque>
#include <map>
#include <string>

#include "dataplane/burst/engine.h"
#include "dataplane/tester/generator.h"
#include "dataplane/tester/sink.h"

namespace waypost::test {

inline constexpr std::uint64_t start_of_time = 1'000'000'000;

// What has left on each slot, in its order.
using Departures = std::map<std::uint32_t, std::vector<std::string>>;

struct Stepped {
    std::uint32_t outcome;  // as wp_step returns it
    std::string bytes;
    bool operator==(const Stepped&) const = default;
};

// A chain of real nodes: each takes the step on the frame's real bytes.
class Stepper final : Observer {
public:
    explicit Stepper(NetworkState& state) : state_(state) {}

    Stepped step(const std::string& frame, std::uint32_t slot);
    // Follows each frame over the links in memory, to where it leaves.
    Departures carry(const std::vector<std::string>& frames, std::uint32_t slot);
    wp_counters& counters_at(std::uint32_t slot);

    Departures captures;
    std::uint64_t random = World().random;

private:
    void heard(std::uint32_t slot, const std::uint8_t* mac) override;
    bool captured(std::uint32_t slot, const Packet& packet) override;

    NetworkState& state_;
    std::vector<wp_counters> counters_;
};

// LinkEnd::device and LinkEnd::tap must be the end's own slot.
class SoftForwarder final : Outlets {
public:
    struct HostsFrame {
        VirtioHeader virtio;
        std::string bytes;
    };

    explicit SoftForwarder(const NetworkState& state);
    // Out of line: without optimization, the buffers would be destroyed byte by byte.
    ~SoftForwarder();

    void show(const NetworkState& state);
    void set_timing(std::uint32_t slot, const Timing& timing, SharedQueue* shared = nullptr);

    // As from the device or the TAP interface of this slot.
    void receive(const std::vector<std::string>& frames, std::uint32_t slot);
    void receive_from_host(std::vector<HostsFrame> frames, std::uint32_t slot);
    // Lets time pass until nothing is under way, or until that time, and returns what has left.
    // Large segments are cut into the frames that they stand for.
    Departures settle(std::uint64_t until = UINT64_MAX);
    // Lets the generator send so many frames, one in each microsecond, and waits for them all.
    TrialResult run_trial(std::vector<Flow> flows, std::uint64_t frames);

    Engine engine;
    std::uint64_t now = start_of_time;
    Departures captures;
    std::vector<std::uint64_t> capture_times;
    std::size_t writes_to_hosts = 0;
    std::size_t passed_through = 0;  // by the special loop

private:
    std::size_t transmit(std::uint32_t device, std::span<const Outgoing> frames) override;
    long read(std::uint32_t tap, VirtioHeader& virtio, std::span<std::uint8_t> room) override;
    bool write(std::uint32_t tap, std::span<const iovec> parts) override;
    bool hand_back(std::uint32_t caller, std::uint32_t node,
                   std::span<const std::uint8_t> frame) override;
    void absorb(std::span<const Descriptor> frames, std::uint64_t time) override;
    void heard(std::uint32_t slot, const std::uint8_t* mac) override;
    bool captured(std::uint32_t slot, const Packet& packet) override;

    NetworkState state_;
    Generator generator_;
    Sink sink_;
    std::uint16_t trials_ = 0;
    std::deque<HostsFrame> at_host_;
    std::size_t loans_out_ = 0;
    Departures left_;
};

// The real frames that a host's frame stands for.
std::vector<std::string> real_frames(const SoftForwarder::HostsFrame& frame);

// The bytes of the counters but for `stepped`, which alone tells a fast path from the step.
std::string comparable(wp_counters counters);

}  // namespace waypost::test
