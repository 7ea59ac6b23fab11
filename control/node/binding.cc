#include "control/node/binding.h"

#include <algorithm>
#include <cmath>

#include "control/core/error.h"
#include "control/fabric/host.h"
#include "control/topology/lookup.h"
#include "dataplane/step/frame.h"
#include "dataplane/step/platform.h"

namespace waypost::node {
namespace {

void check_ports(const Graph& graph, Node node, const Request& request) {
    for (const ByPort* given : {&request.devices, &request.macs, &request.own_ips,
                                &request.peer_ips, &request.gateways}) {
        for (const auto& [port, value] : *given) {
            const bool of_edge = port == 0 && given == &request.macs && !request.edge.empty();
            if (!of_edge && (port < 1 || port > graph.degree(node))) {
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
    if (const std::optional<double> hello = request.hello_seconds;
        hello && !(request.udp && *hello >= 0.001 && *hello <= 60)) {
        throw InputError("{}", request.udp
                                   ? "give a --hello from 1ms to 60s"
                                   : "only UDP links need --hello, since others have a carrier");
    }
    check_udp_port(request.udp_port);
    if (!traits_of(request.plane).in_kernel) {
        checked_simd(request.forwarder.simd);
    }
    if (request.epoch.value_or(0) > UINT8_MAX || request.forwarder.workers < 1 ||
        request.forwarder.workers > max_workers) {
        throw InputError("give an --epoch below 256, and from 1 to 64 --workers");
    }
}

Binding bind_device(const std::string& name, std::uint32_t port, const Request& request,
                    State& state) {
    Binding binding{
        find_device(name, {request.plane, port == 0, request.replace, request.device_mtu})};
    allow_device(binding, state.forwarder);
    if (request.macs.contains(port)) {
        binding.peer_mac = parse_mac(request.macs.at(port));
    }
    return binding;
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

// The first port on an interface goes by the interface's index, and any other by a free number.
// The slot of an unconnected port stays unused.
void assign_slots(State& state, Netlink& netlink) {
    // A low index keeps the maps small, on a machine that has made many interfaces.
    const auto is_taken = [&](int index) {
        const std::optional<Interface> found = netlink.find(index);
        return found && found->name != edge_interface;
    };
    for (state.edge_index = std::max(state.edge_index, 1000); is_taken(state.edge_index);) {
        ++state.edge_index;
    }
    const int edge = state.has_edge_device() ? state.edge.index : state.edge_index;
    state.edge.slot = slot_on(state.plane, 0, edge);
    int next = edge + 1;
    for (const Binding& binding : state.bindings) {
        next = std::max(next, binding.index + 1);
    }
    std::map<int, bool> taken = {{0, true}};
    std::uint32_t port = 0;
    for (Binding& binding : state.bindings) {
        binding.slot = slot_on(state.plane, ++port,
                               std::exchange(taken[binding.index], true) ? next++ : binding.index);
    }
    if (traits_of(state.plane).alone && state.bindings.size() >= max_forwarder_ports) {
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
    State state{plan.graph.id(node), node.value, request.plane, request.forwarder,
                request.udp ? request.udp_port : 0};
    state.subnets = request.subnets;
    if (request.hello_seconds) {
        state.hello_nanoseconds = std::llround(1e9 * *request.hello_seconds);
    }
    Netlink netlink;
    for (const auto& [port, device] : request.devices) {
        Binding binding = device == "none" ? Binding() : bind_device(device, port, request, state);
        binding.neighbor = plan.graph.id(plan.graph.link(node, Port(port)).to);
        if (device == "none") {
            state.bindings.push_back(binding);
            continue;
        }
        if (request.udp) {
            bind_udp(binding, port, netlink, request);
        }
        check_sharing(state, binding);
        state.bindings.push_back(binding);
    }
    if (!request.edge.empty()) {
        state.edge = bind_device(request.edge, 0, request, state);
        if (std::ranges::count(state.bindings, state.edge.device, &Binding::device) > 0) {
            throw InputError("{} is a port already; give --edge a device of its own",
                             state.edge.device);
        }
    }
    assign_slots(state, netlink);
    state.mtu = host_mtu(state);
    return state;
}

void bind_again(State& state) {
    for (Binding* binding : state.connected()) {
        static_cast<Device&>(*binding) =
            find_again(*binding, {state.plane, binding == &state.edge});
    }
    Netlink netlink;
    assign_slots(state, netlink);
    state.mtu = host_mtu(state);
}

}  // namespace waypost::node
