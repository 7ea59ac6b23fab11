// Sets a measurement up on a pair of DPDK ports, with a forwarder of its own as the tester.
#include <algorithm>
#include <thread>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/fabric/devices.h"
#include "control/system/ethtool.h"
#include "control/system/process.h"
#include "control/system/state_folder.h"
#include "control/system/undo.h"
#include "control/traffic/rig.h"

namespace waypost::traffic {
namespace {

constexpr std::uint32_t transmit_slot = 1;

// The forwarder and its devices, for as long as the command runs.
class Ports {
public:
    explicit Ports(std::vector<Device> devices)
        : devices_(std::move(devices)),
          folder_(StateFolder::open("benches", std::to_string(getpid()), Access::create).value()),
          undo_([this] { release(); }) {}

    Forwarder forwarder() const { return {folder_.path(), 0}; }

private:
    void release() const {
        Daemon::stop({forwarder()});
        for (const Device& device : devices_) {
            release_device(device, 0);
        }
        folder_.remove();
    }

    std::vector<Device> devices_;
    StateFolder folder_;
    Undo undo_;
};

wp_link link_on(const Device& device, const Bench& bench) {
    const Mac peer = bench.mac.empty() ? broadcast_mac : parse_mac(bench.mac);
    wp_link link = plain_link(0, device.own_mac, peer, device.mtu);
    if (bench.peer.empty()) {
        return link;
    }
    const std::optional<std::uint32_t> own =
        bench.local.empty() ? Netlink().first_ipv4(device.index) : parse_ipv4(bench.local);
    if (!own) {
        throw InputError("{} has no IPv4 address to send UDP from; give it with --local",
                         device.device);
    }
    make_udp(link, *own, parse_ipv4(bench.peer), bench.udp_port);
    return link;
}

}  // namespace

Rig port_rig(std::vector<Frame> destinations, const Bench& bench) {
    ForwarderOptions options = bench.forwarder;
    if (options.workers < 1 || options.workers > max_workers) {
        throw InputError("give from 1 to {} --workers", max_workers);
    }
    options.busy_poll = true;
    options.ends_with_caller = true;
    const DeviceUse use{.plane = Plane::dpdk, .mtu = bench.device_mtu};
    std::vector<Device> devices = {find_device(bench.transmit, use)};
    if (const Device receive = find_device(bench.receive, use);
        receive.device != devices[0].device) {
        devices.push_back(receive);
    }
    std::vector<LinkSetup> setups;
    std::map<std::uint32_t, Device> by_slot;
    for (const Device& device : devices) {
        const std::uint32_t slot = transmit_slot + setups.size();
        setups.push_back({slot,
                          setups.empty() ? link_on(device, bench)
                                         : plain_link(0, device.own_mac, broadcast_mac, device.mtu),
                          device.index, device.dpdk_name()});
        by_slot[slot] = device;
        allow_device(device, options);
    }

    catch_interruptions();
    const auto ports = std::make_shared<Ports>(devices);
    std::ranges::for_each(devices, claim_device);
    ports->forwarder().start(options);
    ports->forwarder().await();
    const ForwarderClient client(ports->forwarder().socket_path(), "the tester");
    open_devices(*dpdk_dataplane(client), setups, devices);
    Rig rig{.destinations = destinations.size(), .pairs = destinations.size()};
    await_carrier(by_slot, &client, rig.warnings);
    // A virtual device finds its far end a moment after it starts.
    const auto facts_of = [&](std::uint32_t slot) {
        return item_of<PortFacts>(client.ask({Request::port, slot}));
    };
    for (int turn = 0;
         turn < 100 && !(facts_of(transmit_slot).carrier && facts_of(setups.back().slot).carrier);
         ++turn) {
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }

    const PortFacts sending = facts_of(transmit_slot);
    const bool in_kernel = devices[0].index != 0;
    rig.line_rate = 1e6 * (in_kernel ? megabits_of(devices[0].device) : sending.megabits);
    rig.link = in_kernel ? driver_of(devices[0].device) : sending.driver;
    rig.on_hardware = sending.hardware || (in_kernel && is_hardware(devices[0].device));
    const auto title = [](const Device& device) {
        return device.device.substr(0, device.device.find(','));
    };
    rig.description =
        fmt::format("from {} ({}) to {} ({}), on {}{}", title(devices[0]), sending.driver,
                    title(devices.back()), facts_of(setups.back().slot).driver,
                    counted(options.workers, "DPDK worker"), in_kernel ? ", over " + rig.link : "");
    rig.tester = port_tester(client, transmit_slot, std::move(destinations), ports);
    return rig;
}

}  // namespace waypost::traffic
