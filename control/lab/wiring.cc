#include "control/lab/wiring.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <cmath>

#include "control/fabric/host.h"
#include "control/lab/guests.h"
#include "control/lab/layout.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

constexpr int loopback_index = 1;

Mac mac_of(const WireEnd& end) {
    return local_mac('L', end.index);
}

std::uint32_t link_mtu(const Lab& lab) {
    return lab.state.options.mtu + header_allowance;
}

LinkSetup wire_setup(const Lab& lab, const Wire& wire, int side) {
    const WireEnd& end = wire.ends[side];
    wp_link link = plain_link(end.host, mac_of(end), mac_of(wire.ends[1 - side]), link_mtu(lab));
    link.flags |= (wire.down ? WP_LINK_DOWN : 0) | (wire.loss > 0 ? WP_LINK_LOSSY : 0);
    link.loss = std::llround(wire.loss * UINT32_MAX);
    return {lab.slot(end), link, end.index, af_xdp_device(end.interface())};
}

LinkSetup edge_setup(const Lab& lab, const Member& member) {
    return waypost::edge_setup(member.host, lab.edge_slot(member), member.edge_index,
                               lab.state.options.mtu);
}

// In place, because commands that run in the lab have this very file mounted.
void write_hosts_file(Lab& lab) {
    const std::string text = hosts_file(lab.state);
    const Descriptor file(
        checked(open(lab.folder().file("hosts").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0),
                "write host names"));
    checked(fchmod(file.get(), 0644), "write host names");
    checked(write(file.get(), text.data(), text.size()), "write host names");
    checked(ftruncate(file.get(), static_cast<off_t>(text.size())), "write host names");
}

void start_forwarder(const Lab& lab, const Member& member) {
    lab.forwarder(member.host).start({.simd = lab.state.options.simd});
}

void create_member(const Lab& lab, const Member& member) {
    create_namespace(lab.namespace_of(member.host));
    const InNamespace there(lab.namespace_of(member.host));
    disable_ipv6("default");
    Netlink netlink;
    netlink.set_up(loopback_index, true);
    create_host_interface(netlink, member.host, member.edge_index, lab.state.options.mtu);
    if (member.on_dpdk) {
        start_forwarder(lab, member);
    }
}

void create_wire(const Lab& lab, const Wire& wire) {
    const auto& [near, far] = wire.ends;
    const Descriptor far_namespace = open_namespace(lab.namespace_of(far.host));
    const InNamespace there(lab.namespace_of(near.host));
    Netlink().add_veth({near.interface(), mac_of(near), near.index},
                       {far.interface(), mac_of(far), far.index, far_namespace.get()},
                       link_mtu(lab));
}

// Gives a node's data plane its links: all of them, or those that are joining.
void connect_member(Lab& lab, const Member& member,
                    const std::vector<std::pair<const Wire*, int>>& ends, bool all) {
    std::vector<LinkSetup> setups;
    if (all) {
        setups.push_back(edge_setup(lab, member));
    }
    for (const auto& [wire, side] : ends) {
        if (all || wire->stage == Stage::joining) {
            setups.push_back(wire_setup(lab, *wire, side));
        }
    }
    if (setups.empty()) {
        return;
    }
    Dataplane& dataplane = lab.dataplane(member);
    const InNamespace there(lab.namespace_of(member.host));
    Netlink netlink;
    for (const LinkSetup& setup : setups) {
        throw_if_interrupted();
        if (!netlink.find(setup.interface)) {
            continue;  // half removed by a command that was killed
        }
        if (!member.on_dpdk) {
            xdp::attach(setup.interface, lab.program_descriptor(), xdp::Mode::native);
            // An earlier owner of the index may have left its device in the map.
            dataplane.remove_link(setup.slot);
        } else if (const auto left_over = xdp::attachment_of(setup.interface)) {
            xdp::detach(setup.interface, left_over->mode);
        }
        netlink.set_up(setup.interface, (setup.link.flags & WP_LINK_DOWN) == 0);
        dataplane.set_link(setup);
    }
}

void remove_wire(Lab& lab, const Wire& wire, Stage stage) {
    const WireEnd* staying = nullptr;
    for (const WireEnd& end : wire.ends) {
        const Member& member = lab.member(end.host);
        if (member.stage != stage) {
            staying = &end;
            if (lab.is_alive(member)) {
                lab.dataplane(member).remove_link(lab.slot(end));
            }
        }
    }
    // Otherwise it goes with the namespaces.
    if (staying != nullptr) {
        const InNamespace there(lab.namespace_of(staying->host));
        Netlink().remove(staying->interface());
    }
}

}  // namespace

void build(Lab& lab) {
    for (const Member& member : lab.state.members) {
        throw_if_interrupted();
        if (member.stage == Stage::joining) {
            create_member(lab, member);
        }
    }
    for (const Wire& wire : lab.state.wires) {
        throw_if_interrupted();
        if (wire.stage == Stage::joining) {
            create_wire(lab, wire);
        }
    }
    auto ends = lab.ends_by_host();
    for (const Member& member : lab.state.members) {
        if (member.on_dpdk && member.stage == Stage::joining) {
            lab.forwarder(member.host).await();
        }
        connect_member(lab, member, ends[member.host], member.stage == Stage::joining);
    }
    write_hosts_file(lab);
}

void dismantle(Lab& lab, Stage stage) {
    std::vector<Forwarder> forwarders;
    for (const Member& member : lab.state.members) {
        if (member.stage == stage && member.on_dpdk) {
            forwarders.push_back(lab.forwarder(member.host));
        }
    }
    Forwarder::stop(forwarders);
    for (const Wire& wire : lab.state.wires) {
        if (wire.stage == stage) {
            remove_wire(lab, wire, stage);
        }
    }
    // A command that still runs at a departed node must not reach those that take its slots.
    std::optional<xdp::Program> program = lab.find_program();
    auto ends = lab.ends_by_host();
    for (const Member& member : lab.state.members) {
        if (member.stage != stage) {
            continue;
        }
        if (program && !member.on_dpdk) {
            program->remove_link(member.edge_index);
            for (const auto& [wire, side] : ends[member.host]) {
                program->remove_link(wire->ends[side].index);
            }
        }
        vacate_namespaces({lab.namespace_of(member.host)}, lab.folder());
    }
    settle_stages(lab.state, stage);
    write_hosts_file(lab);
}

std::vector<const Member*> restart_forwarders(Lab& lab) {
    std::vector<const Member*> dead;
    for (const Member& member : lab.state.members) {
        if (!lab.is_alive(member)) {
            Forwarder::stop({lab.forwarder(member.host)});
            const InNamespace there(lab.namespace_of(member.host));
            start_forwarder(lab, member);
            dead.push_back(&member);
        }
    }
    auto ends = lab.ends_by_host();
    for (const Member* member : dead) {
        lab.forwarder(member->host).await();
        connect_member(lab, *member, ends[member->host], true);
    }
    return dead;
}

void mark_forwarders_ready(const Lab& lab) {
    for (const Member& member : lab.state.members) {
        if (!lab.is_alive(member)) {
            lab.forwarder(member.host).mark_ready();
        }
    }
}

void update_wire(Lab& lab, const Wire& wire) {
    const auto for_each_end = [&](auto change) {
        for (const int side : {0, 1}) {
            const InNamespace there(lab.namespace_of(wire.ends[side].host));
            change(lab.member(wire.ends[side].host), wire_setup(lab, wire, side));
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
        lab.dataplane(member).set_link(setup);
    });
    if (wire.down) {
        for_each_end(set_interface);
    }
}

}  // namespace waypost::lab
