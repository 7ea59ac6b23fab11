#include "control/core/memory.h"
#include "control/core/progress.h"
#include "control/experiment/run.h"
#include "control/lab/wiring/wiring.h"
#include "control/system/process.h"
#include "dataplane/play/player.h"

namespace waypost::experiment {
namespace {

// A simulated network has no devices and no hosts, and its player takes the flows' frames.
class NoOutlets final : public Outlets {
    std::size_t transmit(std::uint32_t /*device*/, std::span<const Outgoing> frames) override {
        return frames.size();
    }
    long read(std::uint32_t /*tap*/, VirtioHeader& /*virtio*/,
              std::span<std::uint8_t> /*room*/) override {
        return -1;
    }
    bool write(std::uint32_t /*tap*/, std::span<const iovec> /*parts*/) override { return false; }
    bool hand_back(std::uint32_t /*caller*/, std::uint32_t /*node*/,
                   std::span<const std::uint8_t> /*frame*/) override {
        return false;
    }
    void absorb(std::span<const Descriptor> /*frames*/, std::uint64_t /*now*/) override {}
    void heard(std::uint32_t /*slot*/, const std::uint8_t* /*mac*/) override {}
    bool captured(std::uint32_t /*slot*/, const Packet& /*packet*/) override { return false; }
};

NetworkState network_of(const lab::Lab& lab) {
    NetworkState network;
    network.ends.reserve(64 + lab.state.members.size() + 2 * lab.state.wires.size());
    for (const lab::Member& member : lab.state.members) {
        const LinkSetup setup =
            edge_setup(member.host, lab.edge_slot(member), 0, lab.state.options.mtu);
        network.set_link(setup.slot, setup.link);
    }
    for (const lab::Wire& wire : lab.state.wires) {
        for (const int side : {0, 1}) {
            const LinkSetup setup = lab::memory_setup(lab, wire, side);
            network.set_link(setup.slot, setup.link).far_slot = setup.far_slot;
        }
    }
    return network;
}

}  // namespace

MemorySettings settings_for_run(const Experiment& experiment) {
    return {static_cast<std::uint64_t>(memory_limit() / 2),
            experiment.lab.state.options.count_hops};
}

void simulate(const Experiment& experiment, const Schedule& schedule, Recorder& recorder) {
    constexpr std::uint64_t origin = 1'000'000'000;
    constexpr std::size_t progress_steps = 1000;
    constexpr int steps_between_looks = 256;
    const lab::Lab& lab = experiment.lab;
    NetworkState network = network_of(lab);
    const Words slots = network.refresh(NetworkState());
    NoOutlets outlets;
    const auto engine = std::make_unique<Engine>(outlets, 0);
    engine->make_room_for(network);
    engine->show(network, slots);
    engine->configure(settings_for_run(experiment));
    engine->set_time(origin);
    for (const lab::Wire& wire : lab.state.wires) {
        for (const int side : {0, 1}) {
            engine->set_timing(lab.slot(wire.ends[side]),
                               lab::memory_setup(lab, wire, side).timing);
        }
    }
    std::deque<NetworkState> tables;
    for (const Tables& each : schedule.tables) {
        tables.push_back(play::with_tables(network, tables.size(), each.images,
                                           choose_simd(lab.state.options.simd)));
    }

    play::Player player(*engine, schedule.script, std::move(tables), origin, nullptr);
    Progress progress("simulating", progress_steps);
    for (std::size_t shown = 0; !recorder.has_ended(); recorder.take(player.take_records())) {
        for (int step = 0; step < steps_between_looks && !player.is_finished(); ++step) {
            player.step(UINT64_MAX);
        }
        const double share = 1.0 * player.elapsed() / static_cast<double>(experiment.duration);
        for (; shown + 1 < progress_steps && 1.0 * shown < share * progress_steps; ++shown) {
            progress.advance();
        }
        if (interrupted()) {
            player.finish();
        }
    }
}

}  // namespace waypost::experiment
