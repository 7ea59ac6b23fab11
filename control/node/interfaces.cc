#include "control/node/interfaces.h"

#include <algorithm>
#include <thread>

#include "control/core/error.h"
#include "control/fabric/frame_sockets.h"
#include "control/fabric/host_frames.h"
#include "control/system/advice.h"
#include "control/system/ethtool.h"
#include "control/system/machine.h"

namespace waypost::node {
namespace {

bool is_there(const Device& device) {
    return !device.device.empty() && (device.index == 0 || Netlink().find(device.index));
}

// Under XDP the kernel does the asking, and the program hears the answers.
std::vector<std::pair<int, std::string>> neighbors_to_resolve(const State& state) {
    std::vector<std::pair<int, std::string>> found;
    const auto add = [&](const Binding& binding, const std::string& address) {
        if (traits_of(state.plane).in_kernel && binding.peer_mac == broadcast_mac &&
            is_there(binding)) {
            found.emplace_back(binding.index, address);
        }
    };
    add(state.edge, state.subnets.ipv4_of(state.host));
    if (system_value("/proc/sys/net/ipv6/conf/" + state.edge.device + "/disable_ipv6") == "0") {
        add(state.edge, state.subnets.ipv6_of(state.host));
    }
    for (const Binding& binding : state.bindings) {
        if (binding.gateway_ip != 0) {
            add(binding, ipv4_text(binding.gateway_ip));
        }
    }
    return found;
}

// The kernel may have known an address all along, and then asks nobody.
void take_kernels_neighbor(const State& state, LinkSetup& setup) {
    const bool wanted = traits_of(state.plane).in_kernel &&
                        (setup.link.flags & WP_LINK_LEARN) != 0 && setup.link.gateway_ip != 0;
    if (const auto mac =
            wanted ? Netlink().neighbor(setup.interface, setup.link.gateway_ip) : std::nullopt) {
        std::ranges::copy(*mac, setup.link.peer_mac);
        setup.link.flags &= ~WP_LINK_LEARN;
    }
}

LinkSetup setup_of(const State& state, const Binding& binding) {
    wp_link link = plain_link(state.host, binding.own_mac, binding.peer_mac, binding.mtu);
    if (binding.peer_mac == broadcast_mac) {
        link.flags |= WP_LINK_LEARN;
        link.relearns = 1;
    }
    if (state.udp_port != 0) {
        make_udp(link, binding.own_ip, binding.peer_ip, state.udp_port);
        link.gateway_ip = binding.gateway_ip;
    }
    const auto later =
        std::find_if(&binding + 1, state.bindings.data() + state.bindings.size(),
                     [&](const Binding& other) { return other.device == binding.device; });
    link.next = later == state.bindings.data() + state.bindings.size() ? 0 : later->slot;
    return {binding.slot, link, binding.index, binding.dpdk_name()};
}

// A router would not pass on a frame that is sent to all.
void await_next_hops(const State& state, Dataplane& dataplane, Warnings& warnings) {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::milliseconds(500);
    for (const Binding& binding : state.bindings) {
        while (binding.gateway_ip != 0 && is_there(binding) &&
               (dataplane.link(binding.slot).flags & WP_LINK_LEARN) != 0) {
            if (std::chrono::steady_clock::now() > deadline) {
                warnings.push_back(ipv4_text(binding.gateway_ip) +
                                   " does not answer ARP yet, and will be asked until it does");
                break;
            }
            std::this_thread::sleep_for(std::chrono::milliseconds(5));
        }
    }
}

void warn_of_single_queues(const State& state, Warnings& warnings) {
    for (const Device& binding : interfaces_of(state)) {
        const std::string& name = binding.device;
        if (name != state.edge.device && state.udp_port != 0 && queues_of(name).receiving > 1 &&
            !hashes_udp_ports(name)) {
            warnings.push_back(fmt::format(
                "warning: {0} puts all frames of a UDP link in one queue; to spread "
                "them, run {1}",
                name, advice_needing_root("ethtool -N " + name + " rx-flow-hash udp4 sdfn")));
        }
    }
}

}  // namespace

std::vector<Device> interfaces_of(const State& state) {
    const std::vector<Binding> all = state.devices();
    std::vector<Device> found(all.begin(), all.end());
    std::erase_if(found, [](const Device& each) { return each.index == 0 || !is_there(each); });
    return found;
}

void claim_interfaces(const State& state, bool replace) {
    for (const Device& binding : interfaces_of(state)) {
        if (const auto other = xdp::attachment_of(binding.index); other && replace) {
            xdp::detach(binding.index, other->mode);
        }
        claim_device(binding);
    }
    if (!state.has_edge_device()) {
        Netlink netlink;
        mend_host_interface(netlink, state.as_host(), state.edge_index);
    }
}

void connect_links(const State& state, Backend& backend, Warnings& warnings) {
    std::vector<LinkSetup> setups;
    if (!state.has_edge_device()) {
        setups.push_back(edge_setup(state.host, state.edge.slot, state.edge_index, state.mtu));
    } else if (is_there(state.edge)) {
        setups.push_back(
            edge_device_setup(state.as_host(), state.edge.slot, state.edge, state.edge.peer_mac));
    }
    for (const Binding& binding : state.bindings) {
        if (is_there(binding)) {
            setups.push_back(setup_of(state, binding));
        }
    }
    for (LinkSetup& setup : setups) {
        take_kernels_neighbor(state, setup);
    }
    std::map<std::uint32_t, Device> by_slot;
    std::vector<Device> devices;
    for (const Binding& binding : state.devices()) {
        by_slot[binding.slot] = devices.emplace_back(binding);
    }
    open_devices(backend.dataplane(), setups, devices);
    await_carrier(by_slot, backend.client(), warnings);
    greet_neighbors(state, backend);
    await_next_hops(state, backend.dataplane(), warnings);
    warn_of_single_queues(state, warnings);
}

void advise_on_ports(const State& state, Warnings& warnings) {
    for (const Device& binding : interfaces_of(state)) {
        const std::string& name = binding.device;
        if (name == state.edge.device) {
            continue;
        }
        if (!traits_of(state.plane).in_kernel) {
            warnings.push_back("DPDK takes all traffic of " + name + " until `node detach`");
        } else if (driver_of(name) == "veth") {
            warnings.push_back(name +
                               " is a veth, which passes frames in transit on only while its far "
                               "end runs XDP or GRO");
        }
    }
    if (state.has_edge_device()) {
        advise_on_edge(state.as_host(), state.edge, state.plane, warnings);
    }
}

void greet_neighbors(const State& state, Backend& backend) {
    const ForwarderClient* forwarder = backend.client();
    for (const auto& [interface, address] : neighbors_to_resolve(state)) {
        Netlink().keep_resolving(interface, address);
    }
    FrameSockets sockets;
    const std::unique_ptr<HostFrames> frames = forwarder ? forwarder_frames(*forwarder) : nullptr;
    for (const Binding& binding : state.bindings) {
        const Frame greeting{.kind = WP_KIND_NEIGHBOR,
                             .words = {binding.slot},
                             .hop_limit = 1,
                             .source = state.host};
        // On a UDP link, ARP tells the address.
        if (!is_there(binding) || state.udp_port != 0) {
            continue;
        }
        if (frames) {
            if (item_of<PortFacts>(forwarder->ask({waypost::Request::port, binding.slot}))
                    .carrier) {
                frames->send(state.host, encode_frame(greeting));
            }
        } else {
            wp_link link = backend.dataplane().link(binding.slot);
            std::ranges::copy(binding.peer_mac, link.peer_mac);
            sockets.send(sockets.add(binding.device), as_sent_on(link, greeting).value());
        }
    }
    if (frames) {
        frames->receive(0);
    }
}

void strip_interfaces(const State& state) {
    std::vector<Device> interfaces = interfaces_of(state);
    if (const auto edge = Netlink().find(state.edge_index); edge && edge->name == edge_interface) {
        interfaces.push_back({edge->name, edge->index});
    }
    for (const Device& binding : interfaces) {
        release_device({.index = binding.index}, state.program_id);
    }
}

void release_interfaces(const State& state) {
    Netlink netlink;
    for (const auto& [interface, address] : neighbors_to_resolve(state)) {
        netlink.forget_neighbor(interface, address);
    }
    for (const Binding& binding : state.devices()) {
        release_device(binding, state.program_id);
    }
    if (!state.id.empty() && !state.has_edge_device()) {
        remove_host_interface(netlink, state.host);
    }
}

}  // namespace waypost::node
