#include "control/lab/wiring/wiring.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <bit>
#include <cmath>

#include "control/core/files.h"
#include "control/lab/guests/attached.h"
#include "control/lab/guests/mounts.h"
#include "control/lab/layout.h"
#include "control/lab/timing.h"
#include "control/system/namespaces.h"

namespace waypost::lab {
namespace {

// In place, because commands that run in the lab have this very file mounted.
void write_hosts_file(Lab& lab) {
    const std::string text =
        "127.0.0.1 localhost\n::1 localhost\n" + host_lines(lab.state) +
        (lab.folder().has("machine-hosts") ? read_file(lab.folder().file("machine-hosts")) : "");
    const FileDescriptor file(
        checked(open(lab.folder().file("hosts").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600),
                "write host names"));
    checked(fchmod(file.get(), 0644), "write host names");
    checked(write(file.get(), text.data(), text.size()), "write host names");
    checked(ftruncate(file.get(), static_cast<off_t>(text.size())), "write host names");
}

}  // namespace

std::unique_ptr<Wiring> wiring_of(Lab& lab) {
    const Plane plane = lab.state.options.planes[0];
    return plane == Plane::machines ? machines_wiring(lab)
           : plane == Plane::memory ? memory_wiring(lab)
                                    : veth_wiring(lab);
}

void build(Lab& lab, Warnings& warnings) {
    grow_tcp_buffers(lab);
    wiring_of(lab)->build(warnings);
    write_hosts_file(lab);
}

void dismantle(Lab& lab, Stage stage) {
    wiring_of(lab)->dismantle(stage);
    for (const Member& member : lab.state.members) {
        if (member.stage == stage) {
            remove_private_folders(lab, member);
        }
    }
    settle_stages(lab.state, stage);
    write_hosts_file(lab);
}

Host host_of(const Lab& lab, const Member& member) {
    const Options& options = lab.state.options;
    // An attached namespace keeps its own way out.
    if (lab.attachment_of(member) != nullptr) {
        return {member.host, options.mtu, options.subnets, false, lab.host_namespace(member)};
    }
    return {member.host, options.mtu, options.subnets,
            !options.outside.empty() && options.outside != member.id};
}

LinkSetup wire_setup(const Lab& lab, const Wire& wire, int side) {
    const WireEnd& end = wire.ends[side];
    wp_link link =
        plain_link(end.host, local_mac('L', end.index), local_mac('L', wire.ends[1 - side].index),
                   lab.state.options.mtu + header_allowance);
    set_conditions(link, wire, side);
    return {lab.slot(end), link, end.index};
}

void provide_namespaces(Lab& lab, const Member& member, Warnings& warnings) {
    constexpr int loopback_index = 1;
    for (const std::string& name : wiring_of(lab)->namespaces_of(member)) {
        if (namespace_exists(name)) {
            continue;
        }
        remove_namespace(name);
        if (name.ends_with(attached_suffix)) {
            adopt_attached(lab, member, warnings);
            continue;
        }
        create_namespace(name);
        const InNamespace there(name);
        disable_ipv6("default");
        allow_tcp_buffers(lab.state.tcp_bytes);
        Netlink().set_up(loopback_index, true);
    }
}

void grow_tcp_buffers(Lab& lab) {
    // The greatest window that TCP can announce.
    constexpr double most = 1 << 30;
    constexpr double fastest_flow = 25e9 / 8;
    // A receiver keeps half of its buffer for overhead, and a flow that has lost a frame needs two
    // round trips of data. Powers of two spare most changes of a link the visit to each host.
    const double round_trip = 2e-3 * (lab.longest_trip() + 1);
    const double filling = std::min(
        {static_cast<double>(lab.state.totals().bytes), 4 * round_trip * fastest_flow, most});
    const std::uint64_t wanted = std::bit_ceil(static_cast<std::uint64_t>(filling));
    if (wanted <= lab.state.tcp_bytes || !lab.state.options.has_namespaces()) {
        return;
    }
    lab.state.tcp_bytes = wanted;
    wiring_of(lab)->resize_tcp_buffers();
}

}  // namespace waypost::lab
