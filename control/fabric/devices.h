// Devices that Waypost did not make, which it takes for a data plane and hands back as they were:
// kernel interfaces, PCI devices and DPDK's virtual devices. All of this works in the calling
// thread's network namespace.
#pragma once

#include <map>

#include "control/fabric/forwarder.h"
#include "control/fabric/host.h"
#include "control/fabric/plane.h"

namespace waypost {

using Warnings = std::vector<std::string>;

struct Device {
    std::string device;  // an interface, or a DPDK device; empty for none
    int index = 0;       // of an interface
    std::uint32_t mtu = 0;
    Mac own_mac{};

    // How it was found.
    bool was_up = true;
    bool took_all_multicast = true;
    std::uint64_t lost_before = 0;  // as lost_by_driver counts
    // Of a PCI device that the kernel drives too: the MTU of each of its interfaces.
    std::map<std::string, std::uint32_t> kernel_mtus;

    // The name that a forwarder opens it by.
    std::string dpdk_name() const;
};

struct DeviceUse {
    Plane plane = Plane::xdp;
    bool as_edge = false;
    std::optional<bool> replace;  // another XDP program; nothing if the command has no --replace
    std::uint32_t mtu = 1500;     // of a DPDK device
};

bool names_dpdk_device(const std::string& name);
// Changes nothing. Throws for what would not work, with the cure.
Device find_device(const std::string& name, const DeviceUse& use);
// Lets the forwarder open the device, if it is on PCI.
void allow_device(const Device& device, ForwarderOptions& options);

// Frames that the interface's driver has lost since it was found: those that it had no room to
// receive, and for a veth also those that it could not send.
std::uint64_t lost_by_driver(const Device& device);

// Brings an interface up.
void claim_device(const Device& device);
// Undoes that, and takes our program off it: the one with that id, or for 0 DPDK's.
void release_device(const Device& device, std::uint32_t program_id);
bool runs_our_program(const Device& device, std::uint32_t program_id);

// How an interface differs from what was claimed, as words that follow its name.
struct DeviceFault {
    std::string what;
    enum class Cure { claim, rename, attach, start_again, none } cure;
};

std::vector<DeviceFault> faults_of(const Device& device, std::uint32_t program_id);
// The interface as it is now, if somebody has renamed it, changed it or made it again.
Device find_again(const Device& device, DeviceUse use);

// What the driver says to native XDP, with the cure. Empty if the program is now attached.
struct Refusal {
    std::string reason;
    bool unsupported = false;
};

Refusal try_xdp(const Device& device, int program, xdp::Mode mode);
// Gives a forwarder these links, whose devices are among those named. If it cannot open an
// interface, this asks the kernel why.
void open_devices(Dataplane& forwarder, std::span<const LinkSetup> setups,
                  std::span<const Device> devices);

// A NIC has its carrier only seconds after it starts, and loses what it is given until then.
// `forwarder` has the DPDK devices in these slots.
void await_carrier(const std::map<std::uint32_t, Device>& by_slot, const ForwarderClient* forwarder,
                   Warnings& warnings);

// The link of a node whose host is whatever lies behind the device.
LinkSetup edge_device_setup(const Host& host, std::uint32_t slot, const Device& device,
                            const Mac& peer = broadcast_mac);
// What the machine behind it must do.
void advise_on_edge(const Host& host, const Device& device, Plane plane, Warnings& warnings);

}  // namespace waypost
