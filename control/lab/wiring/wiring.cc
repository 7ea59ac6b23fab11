#include "control/lab/wiring/wiring.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <cmath>

#include "control/core/files.h"
#include "control/lab/guests/mounts.h"
#include "control/lab/layout.h"
#include "control/system/namespaces.h"

namespace waypost::lab {
namespace {

// In place, because commands that run in the lab have this very file mounted.
void write_hosts_file(Lab& lab) {
    const std::string text =
        hosts_file(lab.state) +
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
    return lab.state.options.in_memory() ? memory_wiring(lab) : veth_wiring(lab);
}

void build(Lab& lab, Warnings& warnings) {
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
    return {member.host, options.mtu, options.subnets,
            !options.outside.empty() && options.outside != member.id};
}

LinkSetup wire_setup(const Lab& lab, const Wire& wire, int side) {
    const WireEnd& end = wire.ends[side];
    wp_link link =
        plain_link(end.host, local_mac('L', end.index), local_mac('L', wire.ends[1 - side].index),
                   lab.state.options.mtu + header_allowance);
    link.flags |= (wire.down ? WP_LINK_DOWN : 0) | (wire.loss > 0 ? WP_LINK_LOSSY : 0);
    link.loss = std::llround(wire.loss * UINT32_MAX);
    return {lab.slot(end), link, end.index};
}

void create_node_namespace(const std::string& name) {
    constexpr int loopback_index = 1;
    create_namespace(name);
    const InNamespace there(name);
    disable_ipv6("default");
    Netlink().set_up(loopback_index, true);
}

}  // namespace waypost::lab
