#include "control/fabric/devices.h"

#include <algorithm>
#include <cstdio>
#include <thread>

#include "control/core/error.h"
#include "control/fabric/xdp_refusal.h"
#include "control/system/advice.h"
#include "control/system/ethtool.h"
#include "control/system/process.h"

namespace waypost {
namespace {

namespace fs = std::filesystem;

constexpr int greatest_index = 1 << 16;

// "3b:00.1" in full and in lower case, or "" for anything else.
std::string pci_address(const std::string& device) {
    constexpr int full_length = 12;
    for (std::string full : {device, "0000:" + device}) {
        int length = 0;
        std::sscanf(full.c_str(), "%*4x:%*2x:%*2x.%*1x%n", &length);
        if (length == full_length &&
            (full[length] == '\0' || full[length] == ',' || full[length] == '/')) {
            std::transform(full.begin(), full.begin() + length, full.begin(), ::tolower);
            return full;
        }
    }
    return "";
}

std::uint64_t lost_ever(const Interface& interface) {
    return driver_of(interface.name) == "veth"
               ? interface.transmit_drops + veth_receive_drops(interface.name)
               : interface.missed;
}

// The kernel interface that a virtual device of these drivers names in its arguments.
std::optional<Interface> interface_behind(const std::string& device) {
    constexpr std::string_view key = ",iface=";
    const std::size_t place = device.find(key);
    if (place == std::string::npos ||
        !(device.starts_with("net_af_") || device.starts_with("net_pcap"))) {
        return std::nullopt;
    }
    const std::string rest = device.substr(place + key.size());
    return Netlink().find(rest.substr(0, rest.find(',')));
}

// The interface that counts a device's losses. The drivers without XDP report theirs themselves.
std::optional<Interface> counting_interface(const Device& device) {
    return device.index == 0 && device.device.starts_with("net_af_xdp")
               ? interface_behind(device.device)
               : Netlink().find(device.index);
}

Device find_virtual_device(const std::string& name, const DeviceUse& use) {
    Device found{name, 0, use.mtu};
    // The kernel would discard a longer frame, and af_packet never hear of it.
    if (const std::optional<Interface> interface = interface_behind(name)) {
        found.mtu = std::min(found.mtu, interface->mtu);
    }
    found.lost_before = lost_by_driver(found);
    return found;
}

Device find_interface(const std::string& name, const DeviceUse& use) {
    const Interface interface = Netlink().require(name);
    if (!interface.ethernet || interface.index >= greatest_index) {
        throw InputError(
            "{} cannot be a port, which is an Ethernet interface with an index below {}",
            interface.name, greatest_index);
    }
    if (const auto other = xdp::attachment_of(interface.index); other && use.replace != true) {
        throw Failure("{} already runs the XDP program {}; remove that with {}{}", interface.name,
                      other->program_id,
                      advice_needing_root("ip link set " + interface.name + " xdp off"),
                      use.replace ? ", or give --replace" : "");
    }
    if (const Queues queues = queues_of(interface.name);
        !traits_of(use.plane).in_kernel && queues.receiving > queues.paired) {
        throw InputError(
            "{0} receives on {1} queues, and DPDK's af_xdp driver can serve {2}; run {3}{4}",
            interface.name, queues.receiving, queues.paired,
            advice_needing_root("ethtool -L " + interface.name + " rx 1"),
            driver_of(interface.name) == "veth" ? " here, and `ethtool -L PEER tx 1` at its far end"
                                                : "");
    }
    // An edge must hear neighbor solicitations, which go to multicast groups.
    return {interface.name,      interface.index, interface.mtu,
            interface.mac,       interface.up,    interface.all_multicast || !use.as_edge,
            lost_ever(interface)};
}

bool has_carrier(std::uint32_t slot, const Device& device, const ForwarderClient* forwarder) {
    if (device.index != 0) {
        const std::optional<Interface> interface = Netlink().find(device.index);
        return !interface || interface->carrier || !is_hardware(interface->name);
    }
    const auto facts = item_of<PortFacts>(forwarder->ask({Request::port, slot}));
    return facts.carrier || !facts.hardware;
}

}  // namespace

std::string Device::dpdk_name() const {
    return index == 0 ? device : af_xdp_device(device, queues_of(device).paired);
}

bool names_dpdk_device(const std::string& name) {
    return !pci_address(name).empty() || (name.starts_with("net_") && !Netlink().find(name));
}

Device find_device(const std::string& name, const DeviceUse& use) {
    if (!names_dpdk_device(name)) {
        return find_interface(name, use);
    }
    if (traits_of(use.plane).in_kernel) {
        throw InputError("{} is a DPDK device; add --dataplane dpdk, or name an interface", name);
    }
    Device found{pci_address(name), 0, use.mtu};
    if (found.device.empty()) {
        return find_virtual_device(name, use);
    }
    if (!fs::exists(pci_folder(found.device))) {
        throw InputError("this machine has no PCI device {}; `waypost doctor` lists its NICs",
                         name);
    }
    std::error_code kernel_has_none;
    for (const auto& entry :
         fs::directory_iterator(pci_folder(found.device) / "net", kernel_has_none)) {
        if (const std::optional<Interface> interface = Netlink().find(entry.path().filename())) {
            found.kernel_mtus[interface->name] = interface->mtu;
        }
    }
    return found;
}

void allow_device(const Device& device, ForwarderOptions& options) {
    std::string address = device.index == 0 ? pci_address(device.device) : "";
    // The EAL takes a whole device, and not one of its ports.
    if (const std::size_t slash = address.find('/'); slash < address.find(',')) {
        address.erase(slash, address.find(',') - slash);
    }
    if (!address.empty() && std::ranges::count(options.pci_devices, address) == 0) {
        options.pci_devices.push_back(address);
    }
}

std::uint64_t lost_by_driver(const Device& device) {
    const std::optional<Interface> interface = counting_interface(device);
    return interface ? std::max(lost_ever(*interface), device.lost_before) - device.lost_before : 0;
}

void claim_device(const Device& device) {
    Netlink netlink;
    if (netlink.find(device.index)) {
        netlink.set_up(device.index, true);
        if (!device.took_all_multicast) {
            netlink.set_all_multicast(device.index, true);
        }
    }
}

bool runs_our_program(const Device& device, std::uint32_t program_id) {
    const auto attached = xdp::attachment_of(device.index);
    return attached && (program_id == 0 ? xdp::name_of(attached->program_id) == "xsk_def_prog"
                                        : attached->program_id == program_id);
}

void release_device(const Device& device, std::uint32_t program_id) {
    Netlink netlink;
    for (const auto& [name, mtu] : device.kernel_mtus) {
        if (const auto interface = netlink.find(name); interface && interface->mtu != mtu) {
            netlink.set_mac_and_mtu(interface->index, interface->mac, mtu);
        }
    }
    if (!netlink.find(device.index)) {
        return;
    }
    // What somebody else has put there since is theirs.
    if (runs_our_program(device, program_id)) {
        xdp::detach(device.index, xdp::attachment_of(device.index)->mode);
    }
    if (!device.took_all_multicast) {
        netlink.set_all_multicast(device.index, false);
    }
    if (!device.was_up) {
        netlink.set_up(device.index, false);
    }
}

std::vector<DeviceFault> faults_of(const Device& device, std::uint32_t program_id) {
    using enum DeviceFault::Cure;
    if (device.index == 0) {
        return {};
    }
    Netlink netlink;
    const std::optional<Interface> interface = netlink.find(device.index);
    if (!interface) {
        return {netlink.find(device.device) ? DeviceFault{"was deleted and made again", start_again}
                                            : DeviceFault{"is gone", none}};
    }
    std::vector<DeviceFault> faults;
    if (interface->name != device.device) {
        faults.push_back({"is now named " + interface->name, rename});
    }
    // A host's veth lacks a carrier only while its other end is down, which is the host's fault.
    if (!interface->up || (!interface->carrier && interface->name != edge_interface)) {
        faults.push_back(interface->up ? DeviceFault{"has no carrier", none}
                                       : DeviceFault{"is down", claim});
    }
    if (interface->mac != device.own_mac || interface->mtu != device.mtu) {
        faults.push_back(
            {interface->mtu != device.mtu ? "has another MTU" : "has another MAC address",
             start_again});
    }
    if (!runs_our_program(device, program_id)) {
        faults.push_back(
            xdp::attachment_of(device.index)
                ? DeviceFault{"runs another XDP program, which must be removed first", none}
                : DeviceFault{"has lost its XDP program", program_id == 0 ? start_again : attach});
    }
    return faults;
}

Device find_again(const Device& device, DeviceUse use) {
    Netlink netlink;
    Device found = device;
    if (const std::optional<Interface> same = netlink.find(device.index)) {
        found.device = same->name;
        found.mtu = same->mtu;
        found.own_mac = same->mac;
    } else if (device.index != 0 && netlink.find(device.device)) {
        use.replace.reset();
        found = find_interface(device.device, use);
    }
    return found;
}

Refusal try_xdp(const Device& device, int program, xdp::Mode mode) {
    try {
        xdp::attach(device.index, program, mode);
        return {};
    } catch (const std::system_error& error) {
        const std::string cure = cure_for({device.device, driver_of(device.device), device.mtu,
                                           queues_of(device.device).paired, error.what()});
        return {fmt::format("{}: {}{}", device.device, error.what(), cure),
                error.code() == std::errc::operation_not_supported && cure.empty()};
    }
}

void open_devices(Dataplane& forwarder, std::span<const LinkSetup> setups,
                  std::span<const Device> devices) {
    try {
        forwarder.set_links(setups);
    } catch (const Failure&) {
        // DPDK passes on no more than an error number, so each interface is tried in turn.
        for (const Device& device : devices) {
            if (!Netlink().find(device.index) || xdp::attachment_of(device.index)) {
                continue;
            }
            const Refusal refusal =
                try_xdp(device, xdp::Program::load({1, 1, 1}).descriptor(), xdp::Mode::native);
            if (refusal.reason.empty()) {
                xdp::detach(device.index, xdp::Mode::native);
            } else if (!refusal.unsupported) {
                throw Failure("DPDK's af_xdp driver needs XDP on {}", refusal.reason);
            }
        }
        throw;
    }
}

void await_carrier(const std::map<std::uint32_t, Device>& by_slot, const ForwarderClient* forwarder,
                   Warnings& warnings) {
    // 10GBASE-T is the slowest to agree on a speed.
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(10);
    for (const auto& [slot, device] : by_slot) {
        while (!has_carrier(slot, device, forwarder)) {
            if (std::chrono::steady_clock::now() > deadline) {
                warnings.push_back(fmt::format(
                    "warning: {} has no carrier; check its cable and its far end", device.device));
                break;
            }
            throw_if_interrupted();
            std::this_thread::sleep_for(std::chrono::milliseconds(50));
        }
    }
}

LinkSetup edge_device_setup(const Host& host, std::uint32_t slot, const Device& device,
                            const Mac& peer) {
    wp_link link = plain_link(host.number, device.own_mac, peer, device.mtu);
    link.flags |= WP_LINK_HOST | (peer == broadcast_mac ? WP_LINK_LEARN : 0);
    link.relearns = peer == broadcast_mac ? 1 : 0;
    link.own_ip = parse_ipv4(host.subnets.ipv4_gateway());
    link.gateway_ip = host.subnets.ipv4_address(host.number);
    return {slot, link, device.index, device.dpdk_name()};
}

void advise_on_edge(const Host& host, const Device& device, Plane plane, Warnings& warnings) {
    const Subnets& subnets = host.subnets;
    warnings.push_back(fmt::format(
        "give the machine behind {} the addresses {}/{} and {}/{}{}", device.device,
        subnets.ipv4_of(host.number), subnets.ipv4_bits, subnets.ipv6_of(host.number),
        subnets.ipv6_bits,
        device.mtu > host.mtu ? fmt::format(", and an MTU of at most {}", host.mtu) : ""));
    if (device.mtu < host.mtu) {
        warnings.push_back(fmt::format(
            "warning: {0} has an MTU of {1}, and the hosts have {2}, so their longest packets "
            "cannot leave there; raise its MTU to {2}, or lower theirs",
            device.device, device.mtu, host.mtu));
    }
    const std::optional<Interface> behind = interface_behind(device.device);
    const std::string& name = behind ? behind->name : device.device;
    if (driver_of(name) != "veth") {
        return;
    }
    if (traits_of(plane).in_kernel) {
        warnings.push_back(fmt::format(
            "{} is a veth, so XDP needs `ethtool -K PEER gro on tx off` at its far end", name));
    } else if (behind && !device.device.starts_with("net_af_xdp")) {
        warnings.push_back(
            fmt::format("{} is a veth, which would hand this driver TCP segments of up to 64 KiB; "
                        "run `ethtool -K PEER tx off` at its far end",
                        name));
    } else {
        warnings.push_back(
            fmt::format("{} is a veth; for SCTP, or a tunnel other than VXLAN, Geneve, GRE and IP "
                        "in IP, run `ethtool -K PEER tx off` at its far end",
                        name));
    }
}

}  // namespace waypost
