#include "tests/support/soft_forwarder.h"

#include <algorithm>

#include "dataplane/abi/messages.h"
#include "dataplane/burst/transit.h"
#include "dataplane/step/step.h"

namespace waypost::test {
namespace {

// Those of an mbuf.
constexpr std::uint16_t headroom = 128;
constexpr std::uint16_t tailroom = 256;

std::vector<std::uint8_t> buffer_for(const std::string& frame) {
    std::vector<std::uint8_t> buffer(headroom + frame.size() + tailroom);
    frame.copy(reinterpret_cast<char*>(&buffer[headroom]), frame.size());
    return buffer;
}

void learn(wp_link& link, const std::uint8_t* mac) {
    std::copy_n(mac, sizeof link.peer_mac, link.peer_mac);
    link.flags &= ~WP_LINK_LEARN;
}

}  // namespace

wp_counters& Stepper::counters_at(std::uint32_t slot) {
    counters_.resize(state_.ends.size());
    return counters_.at(slot);
}

Stepped Stepper::step(const std::string& frame, std::uint32_t slot) {
    std::vector<std::uint8_t> buffer = buffer_for(frame);
    Packet packet{&buffer[headroom], &buffer[headroom] + frame.size(), buffer.data(),
                  buffer.data() + buffer.size()};
    World world{
        .counters = &counters_at(0), .observer = this, .now = start_of_time, .random = random};
    state_.show_to(world);
    const std::uint32_t outcome = wp_step(world, &packet, slot);
    random = world.random;
    return {outcome, {reinterpret_cast<char*>(packet.start), reinterpret_cast<char*>(packet.end)}};
}

Departures Stepper::carry(const std::vector<std::string>& frames, std::uint32_t slot) {
    Departures left;
    for (const std::string& frame : frames) {
        Stepped last = step(frame, slot);
        while (last.outcome != WP_DROPPED && last.outcome != WP_PASSED) {
            if (state_.ends[last.outcome].far_slot == 0) {
                left[last.outcome].push_back(last.bytes);
                break;
            }
            last = step(last.bytes, state_.ends[last.outcome].far_slot);
        }
    }
    return left;
}

void Stepper::heard(std::uint32_t slot, const std::uint8_t* mac) {
    learn(state_.ends[slot].link, mac);
}

bool Stepper::captured(std::uint32_t slot, const Packet& packet) {
    captures[slot].emplace_back(packet.start, packet.end);
    return true;
}

SoftForwarder::SoftForwarder(const NetworkState& state) : engine(*this, 0) {
    engine.configure({});
    show(state);
}

SoftForwarder::~SoftForwarder() = default;

void SoftForwarder::show(const NetworkState& state) {
    NetworkState next = state;
    next.routes = state_.routes;
    const Words changed = next.refresh(state_);
    engine.make_room_for(next);
    std::swap(state_, next);
    engine.set_time(now);
    engine.show(state_, changed);
}

void SoftForwarder::set_timing(std::uint32_t slot, const Timing& timing, SharedQueue* shared) {
    engine.set_time(now);
    engine.set_timing(slot, timing, shared);
}

void SoftForwarder::receive(const std::vector<std::string>& frames, std::uint32_t slot) {
    for (std::span left(frames); !left.empty();) {
        const std::size_t count = std::min<std::size_t>(left.size(), device_burst_size);
        // These are freed after the burst, so the sanitizers see any later use.
        using Buffer = std::vector<std::uint8_t>;
        std::deque<Buffer> buffers;
        std::vector<Buffer*> lent;
        for (const std::string& frame : left.first(count)) {
            lent.push_back(&buffers.emplace_back(buffer_for(frame)));
        }
        const auto bytes_in = [](Buffer* buffer) {
            return std::span(*buffer).subspan(headroom, buffer->size() - headroom - tailroom);
        };
        lent.resize(engine.pass_through(
            slot, std::span(lent), bytes_in,
            [&](std::uint32_t exit, std::uint32_t /*device*/, std::span<Buffer*> passing) {
                for (Buffer* buffer : passing) {
                    left_[exit].emplace_back(bytes_in(buffer).begin(), bytes_in(buffer).end());
                }
                passed_through += passing.size();
            }));
        std::vector<Loan> loans;
        for (Buffer* buffer : lent) {
            loans.push_back({bytes_in(buffer).data(),
                             static_cast<std::uint16_t>(bytes_in(buffer).size()), headroom,
                             static_cast<std::uint16_t>(buffer->size())});
        }
        loans_out_ = loans.size();
        if (const std::size_t unsent = engine.receive(slot, loans, now).size();
            unsent != loans_out_) {
            throw std::logic_error("a device's buffer was lost, or given back twice");
        }
        left = left.subspan(count);
    }
}

void SoftForwarder::receive_from_host(std::vector<HostsFrame> frames, std::uint32_t slot) {
    at_host_.assign(frames.begin(), frames.end());
    while (!at_host_.empty()) {
        engine.read_host(slot, now);
        engine.turn(now);
    }
}

Departures SoftForwarder::settle(std::uint64_t until) {
    while (engine.has_work() && (engine.waiting() > 0 || engine.next_time() <= until)) {
        now = engine.waiting() > 0 ? now : std::max(now, *engine.next_time());
        engine.release(now);
        engine.turn(now);
        engine.serve_due_queues();
    }
    now = until == UINT64_MAX ? now : std::max(now, until);
    return std::exchange(left_, {});
}

TrialResult SoftForwarder::run_trial(std::vector<Flow> flows, std::uint64_t frames) {
    const auto workload = std::make_shared<Workload>(Workload{std::move(flows)});
    generator_.load(workload, 0, 1);
    sink_.listen(*workload, ++trials_);
    generator_.start(trials_, {1e6, (static_cast<double>(frames) - 0.5) / 1e6}, now);
    while (generator_.sending()) {
        generator_.feed(engine, now);
        settle(now + 10'000);
    }
    settle();
    TrialResult result;
    generator_.add_to(result);
    sink_.add_to(result);
    return result;
}

std::size_t SoftForwarder::transmit(std::uint32_t device, std::span<const Outgoing> frames) {
    for (const Outgoing& frame : frames) {
        left_[device].emplace_back(frame.start, frame.start + frame.length);
        loans_out_ -= is_loan(frame.holder) ? 1 : 0;
    }
    return 0;
}

long SoftForwarder::read(std::uint32_t /*tap*/, VirtioHeader& virtio,
                         std::span<std::uint8_t> room) {
    if (at_host_.empty()) {
        return -1;
    }
    const HostsFrame frame = std::move(at_host_.front());
    at_host_.pop_front();
    virtio = frame.virtio;
    frame.bytes.copy(reinterpret_cast<char*>(room.data()), room.size());
    return std::ssize(frame.bytes);
}

bool SoftForwarder::write(std::uint32_t tap, std::span<const iovec> parts) {
    HostsFrame whole{*static_cast<const VirtioHeader*>(parts[0].iov_base)};
    for (const iovec& part : parts.subspan(1)) {
        whole.bytes.append(static_cast<const char*>(part.iov_base), part.iov_len);
    }
    std::ranges::move(real_frames(whole), std::back_inserter(left_[tap]));
    ++writes_to_hosts;
    return true;
}

bool SoftForwarder::hand_back(std::uint32_t /*caller*/, std::uint32_t node,
                              std::span<const std::uint8_t> frame) {
    left_[state_.nodes[node].host_slot].emplace_back(frame.begin(), frame.end());
    return true;
}

void SoftForwarder::absorb(std::span<const Descriptor> frames, std::uint64_t time) {
    sink_.absorb(frames, generator_.hop_limit(), engine, time);
}

void SoftForwarder::heard(std::uint32_t slot, const std::uint8_t* mac) {
    learn(state_.ends[slot].link, mac);
    engine.show(state_, {&slot, 1});
}

bool SoftForwarder::captured(std::uint32_t slot, const Packet& packet) {
    captures[slot].emplace_back(packet.start, packet.end);
    capture_times.push_back(now);
    return true;
}

std::vector<std::string> real_frames(const SoftForwarder::HostsFrame& frame) {
    if (frame.virtio.segmentation == 0) {
        return {frame.bytes};
    }
    std::vector<std::uint8_t> bytes(frame.bytes.begin(), frame.bytes.end());
    const Fold folded = fold(frame.virtio, bytes, Buffers::longest_frame).value();
    const std::span first = std::span(bytes).first(bytes.size() - folded.hidden);
    if (folded.frames == 1) {
        return {{first.begin(), first.end()}};
    }
    std::vector<std::string> frames;
    for (std::uint32_t number = 0; number < folded.frames; ++number) {
        std::string& real = frames.emplace_back(first.size(), '\0');
        real.resize(cut(folded, first, number, 1, reinterpret_cast<std::uint8_t*>(real.data())));
    }
    return frames;
}

std::string comparable(wp_counters counters) {
    counters.stepped = counters.reports_paid_to = counters.dead = 0;
    // Under XDP, which one is kept depends on the cores that the frames met.
    counters.other_epoch &= WP_EPOCH_PRESENT;
    return bytes_of(&counters, 1);
}

}  // namespace waypost::test
