// A namespace for each node and a veth for each link, under XDP or a DPDK forwarder at each node.
#include "control/fabric/frame_sockets.h"
#include "control/lab/capacity.h"
#include "control/lab/guests.h"
#include "control/lab/wiring.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

class SocketFrames final : public HostFrames {
public:
    SocketFrames(const Lab& lab, Members members) {
        for (const Member* member : members) {
            if (!numbers_.contains(member->host)) {
                const InNamespace there(lab.namespace_of(member->host));
                numbers_[member->host] = sockets_.add(host_interface);
                hosts_.push_back(member->host);
            }
        }
    }

    void send(std::uint32_t host, const std::string& bytes) override {
        sockets_.send(numbers_.at(host), bytes);
    }

    std::optional<Delivery> receive(int milliseconds) override {
        std::optional<FrameSockets::Arrival> arrival = sockets_.receive(milliseconds);
        if (!arrival) {
            return std::nullopt;
        }
        return Delivery{hosts_[arrival->socket], std::move(arrival->bytes)};
    }

private:
    FrameSockets sockets_;
    std::map<std::uint32_t, std::size_t> numbers_;
    Words hosts_;
};

class VethWiring final : public Wiring {
public:
    explicit VethWiring(Lab& lab) : lab_(lab) {}

    void reserve_room(const Images& images) override { reserve_veth_room(lab_, images); }

    void build() override {
        for (const Member& member : lab_.state.members) {
            throw_if_interrupted();
            if (member.stage == Stage::joining) {
                create_member(member);
            }
        }
        for (const Wire& wire : lab_.state.wires) {
            throw_if_interrupted();
            if (wire.stage == Stage::joining) {
                create_wire(wire);
            }
        }
        const auto ends = lab_.ends_by_host();
        for (const Member& member : lab_.state.members) {
            if (member.plane == Plane::dpdk && member.stage == Stage::joining) {
                lab_.forwarder(member).await();
            }
            connect(member, ends[member.host], member.stage == Stage::joining);
        }
    }

    void dismantle(Stage stage) override {
        std::vector<Forwarder> forwarders;
        for (const Member& member : lab_.state.members) {
            if (member.stage == stage && member.plane == Plane::dpdk) {
                forwarders.push_back(lab_.forwarder(member));
            }
        }
        Forwarder::stop(forwarders);
        for (const Wire& wire : lab_.state.wires) {
            if (wire.stage == stage) {
                remove_wire(wire, stage);
            }
        }
        // A command that still runs at a departed node must not reach those that take its slots.
        std::optional<xdp::Program> program = lab_.find_program();
        const auto ends = lab_.ends_by_host();
        std::vector<std::string> namespaces;
        for (const Member& member : lab_.state.members) {
            if (member.stage != stage) {
                continue;
            }
            if (program && member.plane == Plane::xdp) {
                program->remove_link(member.edge_index);
                for (const auto& [wire, side] : ends[member.host]) {
                    program->remove_link(wire->ends[side].index);
                }
            }
            namespaces.push_back(lab_.namespace_of(member.host));
        }
        vacate_namespaces(namespaces, lab_.folder());
    }

    void restart(Members members) override {
        const Member& member = *members.front();
        {
            const InNamespace there(lab_.namespace_of(member.host));
            start_forwarder(member);
        }
        lab_.forwarder(member).await();
        connect(member, lab_.ends_by_host()[member.host], true);
    }

    void update_wire(const Wire& wire) override {
        const auto for_each_end = [&](auto change) {
            for (const int side : {0, 1}) {
                const InNamespace there(lab_.namespace_of(wire.ends[side].host));
                change(lab_.member(wire.ends[side].host), setup_of(wire, side));
            }
        };
        const auto set_interface = [&](const Member&, const LinkSetup& setup) {
            Netlink().set_up(setup.interface, !wire.down);
        };
        // In this order no frame meets a dead interface, so each one lost is counted by name.
        if (!wire.down) {
            for_each_end(set_interface);
        }
        for_each_end([&](const Member& member, const LinkSetup& setup) {
            lab_.dataplane(member).set_link(setup);
        });
        if (wire.down) {
            for_each_end(set_interface);
        }
    }

    std::unique_ptr<HostFrames> frames(Members members) override {
        return std::make_unique<SocketFrames>(lab_, members);
    }

    void add_driver_drops(const Member& member, std::span<const WireEnd* const> ends,
                          std::vector<PortStatistics>& ports) override {
        const InNamespace there(lab_.namespace_of(member.host));
        Netlink netlink;
        for (PortStatistics& port : ports) {
            port.add_driver_drops(
                netlink, port.port == 0 ? edge_interface : ends[port.port - 1]->interface());
        }
    }

private:
    LinkSetup setup_of(const Wire& wire, int side) const {
        LinkSetup setup = wire_setup(lab_, wire, side);
        setup.device = af_xdp_device(wire.ends[side].interface());
        return setup;
    }

    void start_forwarder(const Member& member) const {
        lab_.forwarder(member).start({.simd = lab_.state.options.simd});
    }

    void create_member(const Member& member) const {
        create_node_namespace(lab_.namespace_of(member.host));
        const InNamespace there(lab_.namespace_of(member.host));
        Netlink netlink;
        create_host_interface(netlink, host_of(lab_, member), member.edge_index);
        if (member.plane == Plane::dpdk) {
            start_forwarder(member);
        }
    }

    void create_wire(const Wire& wire) const {
        const auto& [near, far] = wire.ends;
        const wp_link link = wire_setup(lab_, wire, 0).link;
        const Descriptor far_namespace = open_namespace(lab_.namespace_of(far.host));
        const InNamespace there(lab_.namespace_of(near.host));
        Netlink().add_veth(
            {near.interface(), std::to_array(link.own_mac), near.index},
            {far.interface(), std::to_array(link.peer_mac), far.index, far_namespace.get()},
            link.mtu);
    }

    // Gives a node's data plane its links: all of them, or those that are joining.
    void connect(const Member& member, const Lab::Ends& ends, bool all) {
        std::vector<LinkSetup> setups;
        if (all) {
            setups.push_back(edge_setup(member.host, lab_.edge_slot(member), member.edge_index,
                                        lab_.state.options.mtu));
        }
        for (const auto& [wire, side] : ends) {
            if (all || wire->stage == Stage::joining) {
                setups.push_back(setup_of(*wire, side));
            }
        }
        if (setups.empty()) {
            return;
        }
        Dataplane& dataplane = lab_.dataplane(member);
        const InNamespace there(lab_.namespace_of(member.host));
        Netlink netlink;
        for (const LinkSetup& setup : setups) {
            throw_if_interrupted();
            if (!netlink.find(setup.interface)) {
                continue;  // half removed by a command that was killed
            }
            if (member.plane == Plane::xdp) {
                xdp::attach(setup.interface, lab_.program_descriptor(), xdp::Mode::native);
                // An earlier owner of the index may have left its device in the map.
                dataplane.remove_link(setup.slot);
            } else if (const auto left_over = xdp::attachment_of(setup.interface)) {
                xdp::detach(setup.interface, left_over->mode);
            }
            netlink.set_up(setup.interface, (setup.link.flags & WP_LINK_DOWN) == 0);
            dataplane.set_link(setup);
        }
    }

    void remove_wire(const Wire& wire, Stage stage) {
        const WireEnd* staying = nullptr;
        for (const WireEnd& end : wire.ends) {
            const Member& member = lab_.member(end.host);
            if (member.stage != stage) {
                staying = &end;
                if (lab_.is_alive(member)) {
                    lab_.dataplane(member).remove_link(lab_.slot(end));
                }
            }
        }
        // Otherwise it goes with the namespaces.
        if (staying != nullptr) {
            const InNamespace there(lab_.namespace_of(staying->host));
            Netlink().remove(staying->interface());
        }
    }

    Lab& lab_;
};

}  // namespace

std::unique_ptr<Wiring> veth_wiring(Lab& lab) {
    return std::make_unique<VethWiring>(lab);
}

}  // namespace waypost::lab
