// One DPDK forwarder for all nodes, with links in its memory. Only a node that runs programs has a
// namespace, whose host interface is a TAP device of that forwarder.
#include "control/core/error.h"
#include "control/lab/guests/vacate.h"
#include "control/lab/timing.h"
#include "control/lab/wiring/capacity.h"
#include "control/lab/wiring/wiring.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

class MemoryWiring final : public Wiring {
public:
    explicit MemoryWiring(Lab& lab) : lab_(lab), any_(lab.state.members.front()) {}

    const char* medium() const override { return "memory"; }
    std::string description() const override {
        return "in memory (SIMD path " + lab_.state.options.simd + ")";
    }
    std::vector<Lab::Ends> interfaces_by_host() const override { return {}; }
    bool has_links_in_memory() const override { return true; }

    void reserve_room(const Images& images) override { reserve_memory_room(lab_, images); }

    void build(Warnings& warnings) override {
        const bool fresh = !backend().process();
        if (fresh) {
            backend().launch(claim_provisions());
        }
        for (const Member& member : lab_.state.members) {
            throw_if_interrupted();
            if (member.stage == Stage::joining && member.has_namespace) {
                provide_namespaces(lab_, member, warnings);
            }
        }
        backend().await();
        connect(fresh, warnings);
    }

    void dismantle(Stage stage) override {
        Words slots;
        std::vector<std::string> namespaces;
        for (const Member& member : lab_.state.members) {
            if (member.stage == stage) {
                slots.push_back(lab_.edge_slot(member));
                std::ranges::copy(namespaces_of(member), std::back_inserter(namespaces));
            }
        }
        for (const Wire& wire : lab_.state.wires) {
            if (wire.stage == stage) {
                slots.insert(slots.end(), {lab_.slot(wire.ends[0]), lab_.slot(wire.ends[1])});
            }
        }
        if (!slots.empty() && lab_.is_alive(any_)) {
            lab_.dataplane(any_).remove_links(slots);
        }
        vacate_namespaces(namespaces, lab_.folder());
    }

    void restart(Members members, std::span<const EpochImages> tables) override {
        Words hosts;
        for (const Member* member : members) {
            hosts.push_back(member->host);
        }
        backend().stop();
        Warnings known;
        backend().restart(claim_provisions(), hosts, tables, [&] { connect(true, known); });
    }

    void update_wire(const Wire& wire) override {
        configure();
        lab_.dataplane(any_).set_links(
            std::array{memory_setup(lab_, wire, 0), memory_setup(lab_, wire, 1)});
    }

    void resize_tcp_buffers() override {
        for (const Member& member : lab_.state.members) {
            if (const std::string name = lab_.namespace_of(member.host);
                member.has_namespace && namespace_exists(name)) {
                const InNamespace there(name);
                allow_tcp_buffers(lab_.state.tcp_bytes);
            }
        }
    }

    std::vector<std::string> namespaces_of(const Member& member) const override {
        return member.has_namespace ? std::vector{lab_.host_namespace(member)}
                                    : std::vector<std::string>();
    }

    void examine(const Member& member, const Lab::Ends& /*ends*/,
                 std::vector<std::string>& found) override {
        const Device* edge = edge_of(member);
        if (edge != nullptr && lab_.is_on_own_machine()) {
            for (const DeviceFault& fault : faults_of(*edge, 0)) {
                found.push_back("the edge " + edge->device + " " + fault.what);
            }
        }
    }

    void mend(Members members) override {
        for (const Member* member : members) {
            edge_of(*member) != nullptr ? mend_edge(*member) : mend_host(*member);
        }
    }

    std::unique_ptr<HostFrames> frames(Members /*members*/) override {
        return forwarder_frames(*backend().client());
    }

    void add_driver_drops(const Member& member, std::span<const WireEnd* const> /*ends*/,
                          std::vector<PortStatistics>& ports) override {
        if (const Device* edge = edge_of(member); edge != nullptr && lab_.is_on_own_machine()) {
            if (const std::uint64_t lost = lost_by_driver(*edge)) {
                ports[0].drops["driver"] += lost;
            }
        }
        if (member.has_namespace) {
            const InNamespace there(lab_.host_namespace(member));
            if (const auto tap = Netlink().find(host_interface); tap && tap->transmit_drops != 0) {
                ports[0].drops["driver"] = tap->transmit_drops;
            }
        }
    }

private:
    Backend& backend() const { return lab_.backend(any_); }

    const Device* edge_of(const Member& member) const {
        const auto found = lab_.state.options.edges.find(member.id);
        return found == lab_.state.options.edges.end() ? nullptr : &found->second;
    }

    // Takes the edges, for a forwarder that is about to start.
    Provisions claim_provisions() const {
        const Options& options = lab_.state.options;
        ForwarderOptions wanted{options.simd, options.workers, options.busy_poll};
        if (!options.tunnel_device.empty()) {
            if (!names_dpdk_device(options.tunnel_device)) {
                throw InputError(
                    "the waypost_device '{}' is no DPDK device; give a PCI address, or a virtual "
                    "device such as net_af_xdp0,iface=eth1",
                    options.tunnel_device);
            }
            allow_device(find_device(options.tunnel_device, {.plane = Plane::memory}), wanted);
        } else if (options.edges.empty()) {
            // Its frames lie in memory of its own, so DPDK needs hardly any.
            wanted.eal = {"-m", "32"};
        } else {
            lab_.require_own_machine();
            record_edges(options, lab_.folder());
        }
        for (const auto& [id, edge] : options.edges) {
            // A forwarder that was killed leaves its program.
            release_device({.index = edge.index}, 0);
            claim_device(edge);
            allow_device(edge, wanted);
        }
        return {wanted};
    }

    void mend_edge(const Member& member) {
        Device& edge = lab_.state.options.edges.at(member.id);
        const bool afresh = std::ranges::count(faults_of(edge, 0), DeviceFault::Cure::start_again,
                                               &DeviceFault::cure) > 0;
        edge = find_again(edge, {.plane = Plane::memory, .as_edge = true});
        lab_.save();
        record_edges(lab_.state.options, lab_.folder());
        claim_device(edge);
        if (afresh) {
            backend().stop();
        }
    }

    void mend_host(const Member& member) {
        const InNamespace there(lab_.host_namespace(member));
        Netlink netlink;
        if (!netlink.find(host_interface)) {
            remove_host_interface(netlink, member.host);
            // A restart makes it otherwise.
            if (!lab_.is_alive(any_)) {
                return;
            }
            lab_.dataplane(any_).remove_link(lab_.edge_slot(member));
            lab_.dataplane(any_).set_link(setup_of(member));
        }
        configure_host_interface(netlink, host_of(lab_, member));
    }

    void configure() const {
        const MemorySettings settings{buffer_bytes(lab_.state), lab_.state.options.count_hops};
        backend().client()->ask({Request::configure, 0, bytes_of(&settings, 1)});
    }

    LinkSetup setup_of(const Member& member) const {
        if (const Device* edge = edge_of(member);
            edge != nullptr && (edge->index == 0 || Netlink().find(edge->index))) {
            return edge_device_setup(host_of(lab_, member), lab_.edge_slot(member), *edge);
        }
        LinkSetup setup =
            edge_setup(member.host, lab_.edge_slot(member), 0, lab_.state.options.mtu);
        setup.device = member.has_namespace
                           ? std::string(tap_prefix) + namespace_path(lab_.host_namespace(member))
                           : "";
        return setup;
    }

    // Gives the forwarder all links, or those that are joining.
    void connect(bool all, Warnings& warnings) {
        configure();
        std::vector<LinkSetup> setups;
        setups.reserve(all ? lab_.state.members.size() + 2 * lab_.state.wires.size() : 0);
        std::map<std::uint32_t, Device> edges;
        std::vector<Device> devices;
        for (const Member& member : lab_.state.members) {
            if (all || member.stage == Stage::joining) {
                setups.push_back(setup_of(member));
            }
            if (const Device* edge = all ? edge_of(member) : nullptr) {
                edges[lab_.edge_slot(member)] = devices.emplace_back(*edge);
                advise_on_edge(host_of(lab_, member), *edge, Plane::memory, warnings);
            }
        }
        for (const Wire& wire : lab_.state.wires) {
            if (all || wire.stage == Stage::joining) {
                setups.push_back(memory_setup(lab_, wire, 0));
                setups.push_back(memory_setup(lab_, wire, 1));
            }
        }
        if (!setups.empty()) {
            open_devices(lab_.dataplane(any_), setups, devices);
        }
        await_carrier(edges, backend().client(), warnings);
        for (const Member& member : lab_.state.members) {
            throw_if_interrupted();
            if (member.has_namespace && (all || member.stage == Stage::joining)) {
                const InNamespace there(lab_.host_namespace(member));
                Netlink netlink;
                configure_host_interface(netlink, host_of(lab_, member));
            }
        }
    }

    Lab& lab_;
    const Member any_;  // stands for all, since they share the forwarder
};

}  // namespace

LinkSetup memory_setup(const Lab& lab, const Wire& wire, int side) {
    LinkSetup setup = wire_setup(lab, wire, side);
    setup.far_slot = lab.slot(wire.ends[1 - side]);
    setup.timing = with_queue(wire.from[side].timing, lab.state.options.mtu);
    return setup;
}

std::unique_ptr<Wiring> memory_wiring(Lab& lab) {
    return std::make_unique<MemoryWiring>(lab);
}

}  // namespace waypost::lab
