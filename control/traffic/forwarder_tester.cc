// The tester inside a DPDK forwarder.
#include <thread>

#include <algorithm>
#include <random>
#include "control/system/process.h"
#include "control/traffic/tester.h"

namespace waypost::traffic {
namespace {

using Forwarders = std::span<const ForwarderClient>;

// Machines share no clock, so of the times only each one's own differences are kept.
TrialResult result_of(Forwarders forwarders) {
    TrialResult all{};
    std::uint64_t arriving = 0;
    std::uint64_t since_start = 0;
    for (const ForwarderClient& client : forwarders) {
        const auto one = item_of<TrialResult>(client.ask({Request::trial_result}));
        all.sending |= one.sending;
        all.seconds = std::max(all.seconds, one.seconds);
        all.pauses.add(one.pauses);
        for (const auto count : {&TrialResult::offered, &TrialResult::sent, &TrialResult::held_back,
                                 &TrialResult::held, &TrialResult::arrived, &TrialResult::hops,
                                 &TrialResult::repeated, &TrialResult::reordered}) {
            all.*count += one.*count;
        }
        std::ranges::transform(one.latency, all.latency, all.latency, std::plus());
        if (one.arrived > 0) {
            arriving = std::max(arriving, one.last_arrival - one.first_arrival);
        }
        if (one.start != 0 && one.last_arrival > one.start) {
            since_start = std::max(since_start, one.last_arrival - one.start);
        }
    }
    all.last_arrival = std::max(arriving, since_start);
    all.first_arrival = all.last_arrival - arriving;
    all.start = all.last_arrival - since_start;
    return all;
}

// The trial ends with these connections, and so with this process.
std::vector<FileDescriptor> start_in(Forwarders forwarders, TrialOrder order) {
    std::vector<FileDescriptor> listening;
    if (forwarders.size() > 1) {
        order.number = std::random_device()() | 1;
        TrialOrder listen = order;
        listen.rate = 0;
        for (const ForwarderClient& client : forwarders) {
            listening.push_back(client.begin({Request::trial, 0, bytes_of(&listen, 1)}));
        }
    }
    // All are reached first, so that they start together.
    std::vector<FileDescriptor> running;
    std::ranges::transform(forwarders, std::back_inserter(running), &ForwarderClient::open);
    for (std::size_t place = 0; place < forwarders.size(); ++place) {
        forwarders[place].send(running[place], {Request::trial, 0, bytes_of(&order, 1)});
    }
    for (std::size_t place = 0; place < forwarders.size(); ++place) {
        forwarders[place].receive(running[place]);
    }
    std::ranges::move(listening, std::back_inserter(running));
    return running;
}

// Returns once the forwarders have sent all, and hold none of it any more.
TrialResult run_in(Forwarders forwarders, const TrialOrder& order, double delay = 0) {
    using Clock = std::chrono::steady_clock;
    const std::vector<FileDescriptor> running = start_in(forwarders, order);
    std::optional<std::uint64_t> arrived_before;
    const auto end = Clock::now() + std::chrono::duration<double>(order.seconds + delay);
    for (auto pause = std::chrono::milliseconds(5);;
         pause = std::min(2 * pause, std::chrono::milliseconds(100))) {
        // Asking would take a worker's time.
        while (Clock::now() < end && !interrupted()) {
            std::this_thread::sleep_for(std::min<std::chrono::duration<double>>(
                end - Clock::now(), std::chrono::milliseconds(100)));
        }
        std::this_thread::sleep_for(pause);
        throw_if_interrupted();
        // None holds a frame that is between two machines, so those get one more round.
        if (const TrialResult result = result_of(forwarders);
            !result.sending && result.held == 0 &&
            (forwarders.size() == 1 || result.arrived == result.sent ||
             std::exchange(arrived_before, result.arrived) == result.arrived)) {
            return result;
        }
    }
}

Trial trial_of(double rate, const TrialResult& result) {
    return {rate,
            {result.offered, result.sent, result.held_back, result.seconds, result.pauses},
            {result.arrived,
             result.repeated,
             result.reordered,
             {result.latency, std::end(result.latency)}},
            result.arrived > 0
                ? static_cast<double>(result.last_arrival - result.first_arrival) / 1e9
                : 0,
            result.hops};
}

class MemoryTester final : public Tester {
public:
    explicit MemoryTester(MemoryTraffic traffic) : traffic_(std::move(traffic)) {}

    double load(const Mix& mix) override {
        std::vector<Flow> flows = traffic_.flows(mix);
        double bytes = 0;
        longest_size_ = 0;
        for (std::size_t number = 0; number < flows.size(); ++number) {
            const std::uint32_t length = mix.sizes[number % mix.sizes.size()] - checksum_bytes;
            if (length > traffic_.longest_frame) {
                refuse_size(traffic_.longest_frame);
            }
            flows[number].length = std::max<std::uint32_t>(flows[number].length, length);
            longest_size_ = std::max(longest_size_, flows[number].length + checksum_bytes);
            bytes += flows[number].length + checksum_bytes;
        }
        const auto sender_of = [&](const Flow& flow) { return traffic_.forwarder_of[flow.from]; };
        std::ranges::stable_sort(flows, {}, sender_of);
        for (std::size_t place = 0; place < traffic_.forwarders.size(); ++place) {
            std::vector<Flow> there = flows;
            for (Flow& flow : there) {
                flow.slot = sender_of(flow) == place ? flow.slot : 0;
            }
            traffic_.forwarders[place].ask({Request::load_traffic,
                                            static_cast<std::uint32_t>(there.size()),
                                            bytes_of(there.data(), there.size())});
        }
        return bytes / static_cast<double>(flows.size());
    }

    Trial run(const TrialOrder& order) override {
        const std::vector<std::uint64_t> before = link_frames();
        const Transit& transit = traffic_.transit;
        TrialOrder full = order;
        full.hop_limit = traffic_.hop_limit;
        const TrialResult result = run_in(traffic_.forwarders, full, transit.delay);
        Trial trial = trial_of(order.rate, result);
        // A first frame that was noticed late must not make the link seem faster than it is.
        const std::uint64_t taken = std::max(result.last_arrival, result.start) - result.start;
        trial.arriving_seconds =
            std::max(trial.arriving_seconds, static_cast<double>(taken) / 1e9 - transit.delay -
                                                 transit.each_byte * longest_size_);
        trial.link_frames = link_frames();
        for (std::size_t link = 0; link < before.size(); ++link) {
            // A change of plan may have removed the link meanwhile.
            trial.link_frames[link] -= std::min(before[link], trial.link_frames[link]);
        }
        return trial;
    }

    std::optional<double> ceiling() override {
        double rate = 0;
        for (const ForwarderClient& client : traffic_.forwarders) {
            rate += item_of<double>(client.ask({Request::ceiling}));
        }
        return rate;
    }

private:
    std::vector<std::uint64_t> link_frames() const {
        std::vector<std::uint64_t> frames(traffic_.watched.size());
        for (std::size_t place = 0; place < traffic_.forwarders.size(); ++place) {
            Words slots;
            std::vector<std::size_t> links;
            for (std::size_t link = 0; link < frames.size(); ++link) {
                if (const auto [host, slot] = traffic_.watched[link];
                    traffic_.forwarder_of[host] == place) {
                    slots.push_back(slot);
                    links.push_back(link);
                }
            }
            auto link = links.begin();
            for (const wp_counters& counters :
                 dpdk_dataplane(traffic_.forwarders[place])->counters(slots)) {
                frames[*link++] = counters.sent[0] + counters.sent[1];
            }
        }
        return frames;
    }

    MemoryTraffic traffic_;
    std::uint32_t longest_size_ = 0;
};

class PortTester final : public Tester {
public:
    PortTester(ForwarderClient client, std::uint32_t slot, std::vector<Frame> destinations,
               std::shared_ptr<void> keep)
        : client_(std::move(client)),
          slot_(slot),
          destinations_(std::move(destinations)),
          keep_(std::move(keep)) {}

    double load(const Mix& mix) override {
        const std::vector<Sample> samples =
            make_workload(destinations_, dpdk_dataplane(client_)->link(slot_), mix);
        std::vector<Flow> flows;
        std::string fronts;
        for (const Sample& sample : samples) {
            flows.push_back({slot_, static_cast<std::uint32_t>(fronts.size()), sample.stamp_offset,
                             static_cast<std::uint16_t>(sample.bytes.size())});
            fronts += sample.bytes.substr(0, sample.stamp_offset);
        }
        client_.ask({Request::load_traffic, static_cast<std::uint32_t>(flows.size()),
                     bytes_of(flows.data(), flows.size()) + fronts});
        return mean_size(samples);
    }

    Trial run(const TrialOrder& order) override {
        TrialResult result = run_in({&client_, 1}, order);
        const double sending_seconds = result.seconds;
        // RFC 2544 waits two seconds for stragglers; this stops once none has come for a while.
        for (int turn = 0; turn < 20 && result.arrived < result.sent; ++turn) {
            std::this_thread::sleep_for(std::chrono::milliseconds(100));
            if (const std::uint64_t before =
                    std::exchange(result, result_of({&client_, 1})).arrived;
                result.arrived == before) {
                break;
            }
        }
        result.seconds = sending_seconds;
        return trial_of(order.rate, result);
    }

private:
    ForwarderClient client_;
    std::uint32_t slot_;
    std::vector<Frame> destinations_;
    std::shared_ptr<void> keep_;
};

}  // namespace

std::unique_ptr<Tester> port_tester(const ForwarderClient& client, std::uint32_t slot,
                                    std::vector<Frame> destinations, std::shared_ptr<void> keep) {
    return std::make_unique<PortTester>(client, slot, std::move(destinations), std::move(keep));
}

std::unique_ptr<Tester> memory_tester(MemoryTraffic traffic) {
    return std::make_unique<MemoryTester>(std::move(traffic));
}

}  // namespace waypost::traffic
