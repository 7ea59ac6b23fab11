#include "control/node/binding.h"

#include <algorithm>
#include <cstdio>

#include "control/core/error.h"
#include "control/fabric/host.h"
#include "control/system/ethtool.h"
#include "control/topology/lookup.h"
#include "dataplane/platform.h"
#include "dataplane/step/frame.h"

namespace waypost::node {
namespace {

constexpr int greatest_index = 1 << 16;

// "3b:00.1" in full, or "" for anything else.
std::string pci_address(const std::string& device) {
    for (const std::string& full : {device, "0000:" + device}) {
        int length = 0;
        std::sscanf(full.c_str(), "%*4x:%*2x:%*2x.%*1x%n", &length);
        if (length == 12 && (full.size() == 12 || full[12] == ',')) {
            return full;
        }
    }
    return "";
}

void check_ports(const Graph& graph, Node node, const Request& request) {
    for (const ByPort* given : {&request.devices, &request.macs, &request.own_ips,
                                &request.peer_ips, &request.gateways}) {
        for (const auto& [port, value] : *given) {
            if (port < 1 || port > graph.degree(node)) {
                throw InputError("node {} has no port {}; `waypost show` lists its {}",
                                 graph.id(node), port, graph.degree(node));
            }
        }
    }
    for (std::uint32_t port = 1; port <= graph.degree(node); ++port) {
        if (!request.devices.contains(port)) {
            throw InputError(
                "port {0}, to {1}, has no device; add --port {0}=INTERFACE, or --port "
                "{0}=none to leave it unconnected",
                port, describe_node(graph, graph.link(node, Port(port)).to));
        }
    }
    if (!request.udp &&
        request.own_ips.size() + request.peer_ips.size() + request.gateways.size() > 0) {
        throw InputError("--local, --peer and --via describe UDP links; add --encap udp");
    }
    check_udp_port(request.udp_port);
    if (request.on_dpdk) {
        checked_simd(request.forwarder.simd);
    }
    if (request.epoch > UINT8_MAX || request.forwarder.workers < 1 ||
        request.forwarder.workers > 64) {
        throw InputError("give an --epoch below 256, and from 1 to 64 --workers");
    }
}

void bind_interface(Binding& binding, Netlink& netlink, const Request& request) {
    const Interface interface = netlink.require(binding.device);
    if (!interface.ethernet || interface.index >= greatest_index) {
        throw InputError(
            "{} cannot be a port, which is an Ethernet interface with an index below {}",
            interface.name, greatest_index);
    }
    if (const auto other = xdp::attachment_of(interface.index); other && !request.replace) {
        throw Failure("{} already runs the XDP program {}; remove that, or give --replace",
                      interface.name, other->program_id);
    }
    if (const Queues queues = queues_of(interface.name);
        request.on_dpdk && queues.receiving > queues.paired) {
        throw InputError(
            "{0} receives on {1} queues, and DPDK's af_xdp driver can serve {2}; run `ethtool -L "
            "{0} rx 1`, or use --dataplane xdp",
            interface.name, queues.receiving, queues.paired);
    }
    binding.index = interface.index;
    binding.was_up = interface.up;
    binding.mtu = interface.mtu;
    binding.own_mac = interface.mac;
}

void bind_udp(Binding& binding, std::uint32_t port, Netlink& netlink, const Request& request) {
    const std::optional<std::uint32_t> own = request.own_ips.contains(port)
                                                 ? parse_ipv4(request.own_ips.at(port))
                                                 : netlink.first_ipv4(binding.index);
    if (!own || !request.peer_ips.contains(port)) {
        throw InputError("the UDP link on port {0} needs --{1} {0}=ADDRESS", port,
                         own ? "peer" : "local");
    }
    binding.own_ip = *own;
    binding.peer_ip = parse_ipv4(request.peer_ips.at(port));
    binding.gateway_ip = request.gateways.contains(port) ? parse_ipv4(request.gateways.at(port))
                         : binding.index != 0 ? netlink.next_hop(binding.index, binding.peer_ip)
                                              : binding.peer_ip;
}

void check_sharing(const State& state, const Binding& binding) {
    std::size_t sharing = 1;
    for (const Binding& other : state.bindings) {
        if (other.device != binding.device) {
            continue;
        }
        if (other.peer_ip == binding.peer_ip || other.own_ip != binding.own_ip ||
            ++sharing > WP_MAX_SHARING) {
            throw InputError(
                "several ports use {}; up to {} may, with --encap udp, one --local "
                "address, and a different --peer for each",
                binding.device, int{WP_MAX_SHARING});
        }
    }
}

// On XDP, the first port on an interface has the interface's index as its slot. All other slots
// are free numbers; that of an unconnected port stays unused.
void assign_slots(State& state, Netlink& netlink) {
    // A low index keeps the maps small, on a machine that has made many interfaces.
    for (state.edge_index = 1000; netlink.find(state.edge_index);) {
        ++state.edge_index;
    }
    std::uint32_t next = state.on_dpdk ? 2 : state.edge_index + 1;
    for (const Binding& binding : state.bindings) {
        next = state.on_dpdk ? next : std::max<std::uint32_t>(next, binding.index + 1);
    }
    std::map<int, bool> taken = {{0, true}};
    for (Binding& binding : state.bindings) {
        binding.slot =
            state.on_dpdk || std::exchange(taken[binding.index], true) ? next++ : binding.index;
    }
    if (state.on_dpdk && state.bindings.size() >= max_forwarder_ports) {
        throw InputError("node {} needs {} ports, and a DPDK process has {}; use --dataplane xdp",
                         state.id, state.bindings.size() + 1, max_forwarder_ports);
    }
}

std::uint32_t host_mtu(const State& state) {
    const std::uint32_t overhead = header_allowance + (state.udp_port != 0 ? sizeof(wp_ip_udp) : 0);
    std::uint32_t mtu = greatest_host_mtu;
    for (const Binding& binding : state.bindings) {
        if (binding.device.empty()) {
            continue;
        }
        if (binding.mtu < least_host_mtu + overhead) {
            throw InputError("{} has an MTU of {}; raise it to at least {}", binding.device,
                             binding.mtu, least_host_mtu + overhead);
        }
        mtu = std::min(mtu, binding.mtu - overhead);
    }
    return mtu;
}

}  // namespace

State bind(const Plan& plan, const Request& request) {
    const Node node = find_node(plan.graph, request.node);
    check_ports(plan.graph, node, request);
    State state{plan.graph.id(node), node.value, request.on_dpdk, request.forwarder,
                request.udp ? request.udp_port : 0};
    state.epoch = request.epoch;
    Netlink netlink;
    for (const auto& [port, device] : request.devices) {
        Binding binding{plan.graph.id(plan.graph.link(node, Port(port)).to)};
        if (device == "none") {
            state.bindings.push_back(binding);
            continue;
        }
        const std::string pci = pci_address(device);
        binding.device = pci.empty() ? device : pci;
        binding.mtu = request.device_mtu;
        if (pci.empty() && (!device.starts_with("net_") || netlink.find(device))) {
            bind_interface(binding, netlink, request);
        } else if (!request.on_dpdk) {
            throw InputError("{} is a DPDK device; add --dataplane dpdk, or name an interface",
                             device);
        }
        if (request.macs.contains(port)) {
            binding.peer_mac = parse_mac(request.macs.at(port));
        }
        if (request.udp) {
            bind_udp(binding, port, netlink, request);
        }
        check_sharing(state, binding);
        std::vector<std::string>& allowed = state.forwarder.pci_devices;
        if (!pci.empty() && std::find(allowed.begin(), allowed.end(), pci) == allowed.end()) {
            allowed.push_back(pci);
        }
        state.bindings.push_back(binding);
    }
    assign_slots(state, netlink);
    state.mtu = host_mtu(state);
    return state;
}

}  // namespace waypost::node
