// What sends a measurement's frames and checks them when they arrive.
#pragma once

#include <memory>
#include <optional>

#include "control/fabric/dataplane.h"
#include "control/traffic/generator.h"
#include "dataplane/tester/traffic.h"
#include "xdp/receiver.h"

namespace waypost::traffic {

// Rates are frames a second.
struct Trial {
    double offered_rate = 0;
    Sent sent;
    xdp::Arrivals arrivals;
    // In memory: from the first arrival to the last, and the links that the frames crossed.
    double arriving_seconds = 0;
    std::uint64_t hops = 0;
    std::vector<std::uint64_t> link_frames;  // for each of Rig::links
    // Frames that a lab's links dropped: at a full queue, and for their loss or for being down.
    std::uint64_t link_overflows = 0;
    std::uint64_t link_losses = 0;

    // The time that the frames were due in. Each has a share of it, the last one too.
    double seconds() const { return sent.offered / offered_rate; }
    // The time that they took. A slow link with a long queue goes on delivering after the end.
    double stretched_seconds() const {
        const double frames = arrivals.frames;
        return std::max(
            {seconds(), sent.seconds, frames > 1 ? arriving_seconds * frames / (frames - 1) : 0});
    }
    double per_second(std::uint64_t count) const { return count / stretched_seconds(); }
    double received_rate() const { return per_second(arrivals.frames); }
    // A frame that was due and not sent is lost like any other.
    std::uint64_t lost() const { return sent.offered - std::min(sent.offered, arrivals.frames); }
    double loss() const { return 1.0 * lost() / sent.offered; }
};

class Tester {
public:
    virtual ~Tester() = default;

    // Prepares the frames of the trials that follow, and returns their mean size.
    virtual double load(const Mix& mix) = 0;
    virtual Trial run(const TrialOrder& order) = 0;
    // Where no wire sets a limit, the highest rate that the generator can make.
    virtual std::optional<double> ceiling() { return std::nullopt; }
};

// Through AF_XDP, with a receiving program that listens already. Frames leave as on `link`.
std::unique_ptr<Tester> socket_tester(std::unique_ptr<Generator> generator, xdp::Receiver receiver,
                                      std::vector<Frame> destinations, const wp_link& link);

// The most that a frame takes to cross an idle lab, in seconds.
struct Transit {
    double delay = 0;
    double each_byte = 0;
};

// The forwarders of a lab in memory, of which each machine has one.
struct MemoryTraffic {
    // Flow::length is the least that holds the flow's header and stamp.
    std::function<std::vector<Flow>(const Mix&)> flows;
    std::uint32_t longest_frame;
    Transit transit;
    std::uint32_t hop_limit;
    std::vector<ForwarderClient> forwarders;
    Words forwarder_of;  // by host
    // For Trial::link_frames: the hosts and their slots.
    std::vector<std::pair<std::uint32_t, std::uint32_t>> watched;
};

std::unique_ptr<Tester> memory_tester(MemoryTraffic traffic);

// A forwarder that sends on the device in this slot, and receives on any. Frames leave as on the
// slot's link. `keep` lives for as long as the tester.
std::unique_ptr<Tester> port_tester(const ForwarderClient& client, std::uint32_t slot,
                                    std::vector<Frame> destinations, std::shared_ptr<void> keep);

}  // namespace waypost::traffic
