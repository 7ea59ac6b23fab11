#include "control/node/interfaces.h"

#include <netinet/in.h>

#include <algorithm>
#include <thread>

#include "control/core/error.h"
#include "control/fabric/frame_sockets.h"
#include "control/fabric/host.h"
#include "control/plan/frame.h"
#include "control/system/ethtool.h"

namespace waypost::node {
namespace {

// Each kernel interface once.
std::vector<const Binding*> interfaces_of(const State& state) {
    std::vector<const Binding*> found;
    for (const Binding& binding : state.bindings) {
        const auto same = [&](const Binding* other) { return other->index == binding.index; };
        if (binding.index != 0 && std::none_of(found.begin(), found.end(), same)) {
            found.push_back(&binding);
        }
    }
    return found;
}

// Returns the interface whose driver lacks the mode, if there is one.
const Binding* attach_all(const State& state, int program, xdp::Mode mode) {
    for (const Binding* binding : interfaces_of(state)) {
        try {
            xdp::attach(binding->index, program, mode);
        } catch (const std::system_error& error) {
            if (binding->mtu > greatest_host_mtu + header_allowance) {
                throw Failure(
                    "{}: {}; native XDP keeps a frame in one page, so lower its MTU to {}",
                    binding->device, error.what(), greatest_host_mtu + header_allowance);
            }
            if (error.code() != std::errc::operation_not_supported) {
                throw Failure("{}: {}", binding->device, error.what());
            }
            return binding;
        }
    }
    xdp::attach(state.edge_index, program, mode);
    return nullptr;
}

// The kernel looks the address up as soon as something is to be sent there.
std::optional<Mac> resolve(const Binding& binding) {
    const Descriptor asking(
        checked(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), "make a socket"));
    setsockopt(asking.get(), SOL_SOCKET, SO_BINDTOIFINDEX, &binding.index, sizeof binding.index);
    constexpr int discard_port = 9;
    const sockaddr_in address{AF_INET, htons(discard_port), {binding.gateway_ip}};
    sendto(asking.get(), "", 0, 0, reinterpret_cast<const sockaddr*>(&address), sizeof address);
    Netlink netlink;
    for (int turn = 0; turn < 100; ++turn) {
        if (const std::optional<Mac> mac = netlink.neighbor(binding.index, binding.gateway_ip)) {
            return mac;
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
    return std::nullopt;
}

LinkSetup setup_of(const State& state, const Binding& binding, const Mac& peer) {
    wp_link link = plain_link(state.host, binding.own_mac, peer, binding.mtu);
    link.flags |= peer == broadcast_mac ? WP_LINK_LEARN : 0;
    if (state.udp_port != 0) {
        make_udp(link, binding.own_ip, binding.peer_ip, state.udp_port);
        link.gateway_ip = binding.gateway_ip;
    }
    const auto later =
        std::find_if(&binding + 1, state.bindings.data() + state.bindings.size(),
                     [&](const Binding& other) { return other.device == binding.device; });
    link.next = later == state.bindings.data() + state.bindings.size() ? 0 : later->slot;
    return {binding.slot, link, binding.index,
            binding.index == 0 ? binding.device
                               : af_xdp_device(binding.device, queues_of(binding.device).paired)};
}

}  // namespace

std::uint32_t edge_slot(const State& state) {
    return state.on_dpdk ? 1 : state.edge_index;
}

void claim_interfaces(const State& state) {
    Netlink netlink;
    for (const Binding* binding : interfaces_of(state)) {
        if (const auto other = xdp::attachment_of(binding->index)) {
            xdp::detach(binding->index, other->mode);
        }
        if (!binding->was_up) {
            netlink.set_up(binding->index, true);
        }
    }
    if (const auto left_over = xdp::attachment_of(state.edge_index)) {
        xdp::detach(state.edge_index, left_over->mode);
    }
}

void attach_program(State& state, int program, Warnings& warnings) {
    const Binding* lacking = attach_all(state, program, xdp::Mode::native);
    if (lacking == nullptr) {
        return;
    }
    // A native program cannot redirect to such a driver, so all interfaces go generic.
    for (const Binding* binding : interfaces_of(state)) {
        if (driver_of(binding->device) == "veth") {
            throw Failure(
                "{} has no native XDP, and in generic mode the veth {} would get nothing from a "
                "native sender; use --dataplane dpdk, or interfaces of one kind",
                lacking->device, binding->device);
        }
    }
    claim_interfaces(state);
    state.generic = true;
    if (const Binding* refusing = attach_all(state, program, xdp::Mode::generic)) {
        throw Failure("{} takes no XDP program; use --dataplane dpdk", refusing->device);
    }
    warnings.push_back(fmt::format(
        "warning: the driver of {} ({}) has no native XDP, so this node runs in generic mode, "
        "which is much slower",
        lacking->device, driver_of(lacking->device)));
}

void connect_links(const State& state, Dataplane& dataplane, Warnings& warnings) {
    dataplane.set_link(edge_setup(state.host, edge_slot(state), state.edge_index, state.mtu));
    for (const Binding& binding : state.bindings) {
        Mac peer = binding.peer_mac;
        if (binding.device.empty()) {
            continue;
        }
        if (!state.on_dpdk && state.udp_port != 0 && peer == broadcast_mac) {
            peer = resolve(binding).value_or(broadcast_mac);
            if (peer == broadcast_mac) {
                warnings.push_back(
                    fmt::format("{} does not answer ARP yet; its MAC address will be learned from "
                                "its first frame",
                                ipv4_text(binding.gateway_ip)));
            }
        }
        dataplane.set_link(setup_of(state, binding, peer));
    }
    for (const Binding* binding : interfaces_of(state)) {
        if (state.on_dpdk) {
            warnings.push_back("DPDK takes all traffic of " + binding->device +
                               " until `node detach`");
        } else if (driver_of(binding->device) == "veth") {
            warnings.push_back(binding->device +
                               " is a veth, which delivers only while its far end runs XDP or GRO");
        }
    }
}

void greet_neighbors(const State& state) {
    FrameSockets sockets;
    sockets.add(host_interface);
    for (const Binding& binding : state.bindings) {
        if (!binding.device.empty()) {
            sockets.send(0, encode_frame({.kind = WP_KIND_NEIGHBOR,
                                          .words = {binding.slot},
                                          .hop_limit = 1,
                                          .source = state.host}));
        }
    }
}

void release_interfaces(const State& state) {
    Netlink netlink;
    for (const Binding* binding : interfaces_of(state)) {
        // What somebody else has put there since is theirs.
        const auto attached = xdp::attachment_of(binding->index);
        if (attached && (state.on_dpdk ? xdp::name_of(attached->program_id) == "xsk_def_prog"
                                       : attached->program_id == state.program_id)) {
            xdp::detach(binding->index, attached->mode);
        }
        if (!binding->was_up && netlink.find(binding->index)) {
            netlink.set_up(binding->index, false);
        }
    }
    if (const auto edge = netlink.find(state.edge_index); edge && edge->name == edge_interface) {
        netlink.remove(edge_interface);
    }
}

}  // namespace waypost::node
