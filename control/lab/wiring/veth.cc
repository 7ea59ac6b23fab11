// A namespace for each node and a veth for each link, under XDP or a DPDK forwarder at each node.
#include <algorithm>
#include <set>

#include "control/core/error.h"
#include "control/lab/guests/vacate.h"
#include "control/lab/wiring/capacity.h"
#include "control/lab/wiring/socket_frames.h"
#include "control/lab/wiring/wiring.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

class VethWiring final : public Wiring {
public:
    explicit VethWiring(Lab& lab) : lab_(lab) {}

    const char* medium() const override { return "veth"; }
    std::string description() const override {
        const Options& options = lab_.state.options;
        const bool searches_by_simd = !traits_of(options.planes.back()).in_kernel;
        return "on " + options.dataplane() +
               (searches_by_simd ? " (SIMD path " + options.simd + ")" : "");
    }
    std::vector<Lab::Ends> interfaces_by_host() const override { return lab_.ends_by_host(); }
    bool has_links_in_memory() const override { return false; }

    void reserve_room(const Images& images) override { reserve_veth_room(lab_, images); }

    void build(Warnings& warnings) override {
        for (const Member& member : lab_.state.members) {
            throw_if_interrupted();
            if (member.stage == Stage::joining) {
                create_member(member, warnings);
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
            if (member.stage == Stage::joining) {
                lab_.backend(member).await();
            }
            connect(member, ends[member.host], member.stage == Stage::joining);
        }
    }

    void dismantle(Stage stage) override {
        std::vector<Backend*> ending;
        for (const Member& member : lab_.state.members) {
            if (member.stage == stage && lab_.traits(member).alone) {
                ending.push_back(&lab_.backend(member));
            }
        }
        stop_together(ending);
        for (const Wire& wire : lab_.state.wires) {
            if (wire.stage == stage) {
                remove_wire(wire, stage);
            }
        }
        // A command that still runs at a departed node must not reach those that take its slots.
        const auto ends = lab_.ends_by_host();
        std::vector<std::string> namespaces;
        for (const Member& member : lab_.state.members) {
            if (member.stage != stage) {
                continue;
            }
            if (lab_.is_alive(member)) {
                lab_.dataplane(member).remove_link(lab_.edge_slot(member));
                for (const auto& [wire, side] : ends[member.host]) {
                    lab_.dataplane(member).remove_link(lab_.slot(wire->ends[side]));
                }
            }
            std::ranges::copy(namespaces_of(member), std::back_inserter(namespaces));
        }
        vacate_namespaces(namespaces, lab_.folder());
    }

    void restart(Members members, std::span<const EpochImages> tables) override {
        const Member& first = *members.front();
        Provisions provisions = provisions_of_node();
        if (lab_.traits(first).in_kernel) {
            provisions.capacity = xdp_capacity_for(lab_, tables.back().images);
        }
        Words hosts;
        for (const Member* member : members) {
            hosts.push_back(member->host);
        }
        const auto ends = lab_.ends_by_host();
        const InNamespace there(lab_.namespace_of(first.host));
        lab_.backend(first).restart(provisions, hosts, tables, [&] {
            for (const Member* member : members) {
                connect(*member, ends[member->host], true);
            }
        });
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
        if (wire.down && !wire.unnoticed) {
            for_each_end(set_interface);
        }
    }

    std::vector<std::string> namespaces_of(const Member& member) const override {
        std::vector<std::string> names = {lab_.namespace_of(member.host)};
        if (lab_.attachment_of(member) != nullptr) {
            names.push_back(lab_.host_namespace(member));
        }
        return names;
    }

    void examine(const Member& member, const Lab::Ends& ends,
                 std::vector<std::string>& found) override {
        const InNamespace there(lab_.namespace_of(member.host));
        const std::vector<Interface> present = Netlink().interfaces();
        const auto check = [&](const std::string& title, const std::string& name,
                               const LinkSetup& setup, bool serving) {
            const auto interface = std::ranges::find(present, setup.interface, &Interface::index);
            const bool wanted_up = (setup.link.flags & WP_LINK_DOWN) == 0;
            const char* what = interface == present.end()         ? "is gone"
                               : interface->name != name          ? "was renamed"
                               : interface->mtu != setup.link.mtu ? "has another MTU"
                               : interface->up != wanted_up
                                   ? (wanted_up ? "is down" : "is up, though the link was cut")
                               : serving && !lab_.backend(member).serves(setup.interface)
                                   ? "has lost its XDP program"
                                   : nullptr;
            if (what != nullptr) {
                found.push_back(title + " " + what);
            }
        };
        const bool serving = lab_.is_alive(member) && lab_.state.phase == Phase::running;
        check(edge_interface, edge_interface, edge_setup_of(member), serving);
        for (const auto& [wire, side] : ends) {
            const std::string name = wire->ends[side].interface();
            if (wire->stage == Stage::present) {
                check(fmt::format("the link to {} ({})",
                                  lab_.member(wire->ends[1 - side].host).title(), name),
                      name, wire_setup(lab_, *wire, side), serving);
            }
        }
    }

    void mend(Members members) override {
        const auto ends = lab_.ends_by_host();
        // This holds an XDP program, whose last interface may be among those that are made again.
        for (const Member& member : lab_.state.members) {
            lab_.is_alive(member);
        }
        std::set<std::uint32_t> touched;
        for (const Member* member : members) {
            touched.insert(member->host);
            mend_host(*member);
            for (const auto& [wire, side] : ends[member->host]) {
                if (!is_whole(*wire, 0) || !is_whole(*wire, 1)) {
                    remove_end(*wire, 0);
                    remove_end(*wire, 1);
                    create_wire(*wire);
                    touched.insert(wire->ends[1 - side].host);
                }
            }
        }
        for (const std::uint32_t host : touched) {
            reconnect(lab_.member(host), ends[host]);
        }
    }

    std::unique_ptr<HostFrames> frames(Members members) override {
        return socket_frames(lab_, members);
    }

    void add_driver_drops(const Member& member, std::span<const WireEnd* const> ends,
                          std::vector<PortStatistics>& ports) override {
        const InNamespace there(lab_.namespace_of(member.host));
        Netlink netlink;
        for (PortStatistics& port : ports) {
            const std::string name =
                port.port == 0 ? edge_interface : ends[port.port - 1]->interface();
            port.add_driver_drops(netlink, name);
            port.received_bytes = netlink.find(name).value_or(Interface()).received_bytes;
        }
    }

private:
    LinkSetup setup_of(const Wire& wire, int side) const {
        LinkSetup setup = wire_setup(lab_, wire, side);
        setup.device = af_xdp_device(wire.ends[side].interface());
        return setup;
    }

    LinkSetup edge_setup_of(const Member& member) const {
        return edge_setup(member.host, lab_.edge_slot(member), member.edge_index,
                          lab_.state.options.mtu);
    }

    // The lab's own interface at that end, whatever its name is now.
    std::optional<Interface> interface_at(const Wire& wire, int side) const {
        const WireEnd& end = wire.ends[side];
        if (!std::filesystem::exists(namespace_path(lab_.namespace_of(end.host)))) {
            return std::nullopt;
        }
        const InNamespace there(lab_.namespace_of(end.host));
        std::optional<Interface> found = Netlink().find(end.index);
        const bool ours = found && (is_labs_own(*found) || (wire.stage != Stage::joining &&
                                                            found->name == end.interface()));
        return ours ? found : std::nullopt;
    }

    bool is_whole(const Wire& wire, int side) const {
        const std::optional<Interface> found = interface_at(wire, side);
        return found && found->name == wire.ends[side].interface() &&
               found->mtu == wire_setup(lab_, wire, side).link.mtu;
    }

    void remove_end(const Wire& wire, int side) const {
        if (const std::optional<Interface> found = interface_at(wire, side)) {
            const InNamespace there(lab_.namespace_of(wire.ends[side].host));
            Netlink().remove(found->index);
        }
    }

    void mend_host(const Member& member) const {
        const InNamespace there(lab_.namespace_of(member.host));
        Netlink netlink;
        mend_host_interface(netlink, host_of(lab_, member), member.edge_index);
    }

    // Touches only the interfaces that need it, so that the node's other links go on forwarding.
    void reconnect(const Member& member, const Lab::Ends& ends) {
        const InNamespace there(lab_.namespace_of(member.host));
        Backend& backend = lab_.backend(member);
        for (const LinkSetup& setup : setups_of(member, ends, true)) {
            if (!backend.is_alive()) {
                return;
            }
            if (backend.serves(setup.interface)) {
                Netlink().set_up(setup.interface, (setup.link.flags & WP_LINK_DOWN) == 0);
            } else if (const auto interface = cleared(setup);
                       interface && backend.take_back(*interface, xdp::Mode::native)) {
                plug_in(member, setup);
            }
        }
    }

    Provisions provisions_of_node() const { return {{.simd = lab_.state.options.simd}}; }

    void create_member(const Member& member, Warnings& warnings) const {
        provide_namespaces(lab_, member, warnings);
        const InNamespace there(lab_.namespace_of(member.host));
        Netlink netlink;
        create_host_interface(netlink, host_of(lab_, member), member.edge_index);
        if (lab_.traits(member).alone) {
            lab_.backend(member).launch(provisions_of_node());
        }
    }

    void create_wire(const Wire& wire) const {
        const auto& [near, far] = wire.ends;
        const wp_link link = wire_setup(lab_, wire, 0).link;
        const FileDescriptor far_namespace = open_namespace(lab_.namespace_of(far.host));
        const InNamespace there(lab_.namespace_of(near.host));
        Netlink().add_veth(
            {near.interface(), std::to_array(link.own_mac), near.index},
            {far.interface(), std::to_array(link.peer_mac), far.index, far_namespace.get()},
            link.mtu);
    }

    // Of all the node's links, or of those that are joining.
    std::vector<LinkSetup> setups_of(const Member& member, const Lab::Ends& ends, bool all) const {
        std::vector<LinkSetup> setups;
        if (all) {
            setups.push_back(edge_setup_of(member));
        }
        for (const auto& [wire, side] : ends) {
            if (all || wire->stage == Stage::joining) {
                setups.push_back(setup_of(*wire, side));
            }
        }
        return setups;
    }

    // These two work in the node's namespace. The interface, rid of any XDP program; nothing if a
    // command that was killed has half removed it.
    static std::optional<Device> cleared(const LinkSetup& setup) {
        const std::optional<Interface> interface = Netlink().find(setup.interface);
        if (!interface) {
            return std::nullopt;
        }
        if (const auto left_over = xdp::attachment_of(setup.interface)) {
            xdp::detach(setup.interface, left_over->mode);
        }
        return Device{interface->name, interface->index, interface->mtu};
    }

    void plug_in(const Member& member, const LinkSetup& setup) {
        Dataplane& dataplane = lab_.dataplane(member);
        // An earlier owner of the index may have left its device in the slot.
        if (!lab_.traits(member).alone) {
            dataplane.remove_link(setup.slot);
        }
        Netlink().set_up(setup.interface, (setup.link.flags & WP_LINK_DOWN) == 0);
        dataplane.set_link(setup);
    }

    void connect(const Member& member, const Lab::Ends& ends, bool all) {
        for (const LinkSetup& setup : setups_of(member, ends, all)) {
            throw_if_interrupted();
            const InNamespace there(lab_.namespace_of(member.host));
            if (const auto interface = cleared(setup)) {
                lab_.backend(member).attach(*interface, xdp::Mode::native);
                plug_in(member, setup);
            }
        }
    }

    void remove_wire(const Wire& wire, Stage stage) {
        // Between two nodes that go, it goes with their namespaces.
        std::optional<int> staying;
        for (const int side : {0, 1}) {
            const Member& member = lab_.member(wire.ends[side].host);
            if (member.stage != stage) {
                staying = side;
                if (lab_.is_alive(member)) {
                    lab_.dataplane(member).remove_link(lab_.slot(wire.ends[side]));
                }
            }
        }
        if (staying) {
            remove_end(wire, *staying);
        }
    }

    Lab& lab_;
};

}  // namespace

std::unique_ptr<Wiring> veth_wiring(Lab& lab) {
    return std::make_unique<VethWiring>(lab);
}

}  // namespace waypost::lab
