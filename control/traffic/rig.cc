#include "control/traffic/rig.h"

#include <arpa/inet.h>

#include "control/core/error.h"
#include "control/fabric/host.h"
#include "control/lab/trace.h"
#include "control/plan/image.h"
#include "control/plan/route.h"
#include "control/system/ethtool.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"
#include "control/topology/lookup.h"

namespace waypost::traffic {
namespace {

void start_generator(Rig& rig, const Interface& interface, const Mac& to) {
    rig.generator = std::make_unique<Generator>(interface.name);
    rig.link = plain_link(0, interface.mac, to, interface.mtu);
    rig.line_rate = 1e6 * megabits_of(interface.name);
}

std::vector<Frame> frames_through(const Plan& plan, const Bench& bench) {
    const ImageCompiler addresses_fit(plan);
    const Node node = find_node(plan.graph, bench.through);
    if (bench.exit < 1 || bench.exit > plan.graph.degree(node) || bench.epoch > UINT8_MAX) {
        throw InputError(
            "give an --exit from 1 to {}, the ports of node {}, and an --epoch below 256",
            plan.graph.degree(node), bench.through);
    }
    std::vector<Frame> frames;
    for (const Node target : plan.graph.nodes()) {
        const std::vector<Node> path = follow(plan, node, target).path;
        if (path.size() > 1 && path[1] == plan.graph.link(node, Port(bench.exit)).to) {
            frames.push_back({static_cast<std::uint8_t>(wire_kind(plan.kind)),
                              static_cast<std::uint8_t>(bench.epoch), header_words(plan, target)});
        }
    }
    if (frames.empty()) {
        throw InputError("node {} sends nothing on port {}; choose another --exit", bench.through,
                         bench.exit);
    }
    return frames;
}

}  // namespace

Rig lab_rig(const std::string& lab_name, const std::string& from,
            const std::vector<std::string>& to) {
    const lab::Lab lab = lab::Lab::open(lab_name, Access::read);
    const lab::Plans plans = lab.plans(lab.generation());
    const lab::Member& source = lab.find_member(from);
    std::vector<const lab::Member*> targets;
    for (const std::string& name : to) {
        targets.push_back(&lab.find_member(name));
    }
    if (to.empty()) {
        targets = lab.members();
        std::erase(targets, &source);
    }
    if (targets.empty()) {
        throw InputError("the lab has one node; bring up a larger one");
    }
    Rig rig;
    for (const lab::Member* target : targets) {
        rig.destinations.push_back(lab::frame_between(lab, plans, source, *target));
        const InNamespace there(lab.namespace_of(target->host));
        rig.receiver.listen(Netlink().require(host_interface).index);
    }
    const InNamespace there(lab.namespace_of(source.host));
    start_generator(rig, Netlink().require(host_interface), broadcast_mac);
    const std::string& dataplane = lab.state.options.dataplane;
    rig.description =
        fmt::format("veth, scheme {}, on {}{}", plans.whole.scheme, dataplane,
                    dataplane == "xdp" ? "" : " (SIMD path " + lab.state.options.simd + ")");
    return rig;
}

Rig interface_rig(const Plan& plan, const Bench& bench) {
    std::vector<Frame> frames = frames_through(plan, bench);
    const Mac device = bench.mac.empty() ? broadcast_mac : parse_mac(bench.mac);
    require_root("a benchmark");
    Netlink netlink;
    const Interface transmit = netlink.require(bench.transmit);
    const Interface receive = netlink.require(bench.receive);
    Rig rig;
    rig.destinations = std::move(frames);
    const bool native = rig.receiver.listen(receive.index) == xdp::Mode::native;
    if (!native) {
        rig.warnings.push_back(receive.name +
                               " has no native XDP, so the receiver may limit the rate");
    }
    // Some drivers send without a copy only while they run a program.
    if (transmit.index != receive.index) {
        rig.receiver.listen(transmit.index);
    }
    start_generator(rig, transmit, device);
    if (!bench.peer.empty()) {
        const std::optional<std::uint32_t> own = netlink.first_ipv4(transmit.index);
        if (!own) {
            throw InputError("{} has no IPv4 address to send UDP from; give it one", transmit.name);
        }
        make_udp(rig.link, *own, parse_ipv4(bench.peer), bench.udp_port);
    }
    rig.description =
        fmt::format("from {} ({}, {}) to {} ({}, {} XDP)", transmit.name, driver_of(transmit.name),
                    rig.generator->copies() ? "copy" : "zero-copy", receive.name,
                    driver_of(receive.name), native ? "native" : "generic");
    return rig;
}

}  // namespace waypost::traffic
