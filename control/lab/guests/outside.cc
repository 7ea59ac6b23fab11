#include "control/lab/guests/outside.h"

#include <algorithm>
#include <fstream>
#include <sstream>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/system/advice.h"
#include "control/system/machine.h"
#include "control/system/namespaces.h"
#include "control/system/user_namespace.h"

namespace waypost::lab {
namespace {

constexpr const char* gateway_program = "slirp4netns";
constexpr const char* outside_interface = "outside0";

Daemon daemon_of(const Lab& lab) {
    return Daemon(lab.folder().file("outside"));
}

std::string namespace_of(const Lab& lab) {
    return lab.namespace_of(lab.find_member(lab.state.options.outside).host);
}

void require_program() {
    if (!is_installed(gateway_program)) {
        throw Failure("--outside needs {}; install it with {}", gateway_program,
                      advice_needing_root(std::string("apt install ") + gateway_program));
    }
}

// The lab could not reach a network of the machine that had the same addresses.
std::string free_network(const Subnets& subnets) {
    const std::vector<InterfaceNetwork> routes = Netlink().routes();
    for (const char* start : {"100.115.93", "10.0.2", "172.31.254", "192.168.254"}) {
        const std::string network = start + std::string(".0/24");
        Subnets candidate = Subnets::parse({network});
        if (!subnets.overlap(network) &&
            std::ranges::none_of(routes, [&](const InterfaceNetwork& route) {
                return route.text.find(':') == std::string::npos && !route.text.ends_with("/0") &&
                       !route.text.ends_with("/1") && candidate.overlap(route.text);
            })) {
            return start;
        }
    }
    throw Failure(
        "--outside needs a private /24 that this machine has no route to, and found none; free "
        "10.0.2.0/24");
}

std::string contents_or_nothing(const std::string& path) {
    return std::filesystem::exists(path) ? read_file(path) : "";
}

// In the node's own namespace.
void turn_on(const std::string& setting) {
    const std::string path = "/proc/sys/net/ipv4/" + setting;
    if (system_value(path) != "1" && !(std::ofstream(path) << 1 << std::flush)) {
        throw Failure(
            "--outside must set {} inside the lab, and /proc/sys is read-only; mount it writable",
            path);
    }
}

}  // namespace

MachineNames prepare_outside(Options& options) {
    require_program();
    in_callers_network([&] { options.outside_network = free_network(options.subnets); });
    // slirp4netns passes questions for this address on to the machine's own resolver.
    MachineNames names{contents_or_nothing("/etc/hosts"),
                       fmt::format("nameserver {}.3\n", options.outside_network)};
    std::istringstream lines(contents_or_nothing("/etc/resolv.conf"));
    for (std::string line; std::getline(lines, line);) {
        names.resolver +=
            line.starts_with("nameserver") || line.starts_with('#') ? "" : line + "\n";
    }
    return names;
}

void start_outside(const Lab& lab) {
    const Options& options = lab.state.options;
    if (options.outside.empty()) {
        return;
    }
    lab.require_own_machine();
    require_program();
    const Daemon daemon = daemon_of(lab);
    Daemon::stop({daemon});
    const std::string& network = options.outside_network;
    in_callers_network([&] {
        daemon.launch({gateway_program, "--disable-host-loopback", "--cidr=" + network + ".0/24",
                       fmt::format("--mtu={}", options.mtu), "--netns-type=path",
                       namespace_path(namespace_of(lab)), outside_interface},
                      return_to_callers_mounts);
    });
    const InNamespace there(namespace_of(lab));
    Netlink netlink;
    daemon.await(gateway_program, [&] { return netlink.find(outside_interface).has_value(); });
    const Interface interface = netlink.require(outside_interface);
    netlink.set_mac_and_mtu(interface.index, local_mac('O', 0), options.mtu);
    netlink.set_up(interface.index, true);
    netlink.add_address(interface.index, network + ".100/24");
    netlink.add_route(interface.index, "0.0.0.0/0", network + ".2");
    // slirp4netns takes every host for a neighbor, so this node answers ARP for all of them.
    turn_on("ip_forward");
    turn_on(fmt::format("conf/{}/proxy_arp", outside_interface));
    std::ofstream(fmt::format("/proc/sys/net/ipv4/neigh/{}/proxy_delay", outside_interface)) << 0;
}

std::string outside_difference(const Lab& lab) {
    if (lab.state.options.outside.empty()) {
        return "";
    }
    if (!daemon_of(lab).process() || !std::filesystem::exists(namespace_path(namespace_of(lab)))) {
        return fmt::format("is closed: {} is dead", gateway_program);
    }
    const InNamespace there(namespace_of(lab));
    Netlink netlink;
    const std::optional<Interface> interface = netlink.find(outside_interface);
    const bool routed =
        interface && std::ranges::any_of(netlink.routes(), [&](const InterfaceNetwork& route) {
            return route.interface == interface->index && route.text == "0.0.0.0/0";
        });
    return !routed
               ? fmt::format("is closed: {} is gone, down or without its route", outside_interface)
           : system_value("/proc/sys/net/ipv4/ip_forward") != "1"
               ? "is closed: its node does not forward IP"
               : "";
}

}  // namespace waypost::lab
