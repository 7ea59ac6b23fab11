#include "control/lab/lifecycle.h"

#include <algorithm>
#include <random>

#include <set>
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/fabric/host.h"
#include "control/lab/guests/enclosure.h"
#include "control/lab/guests/mounts.h"
#include "control/lab/guests/outside.h"
#include "control/lab/layout.h"
#include "control/lab/parts/steps.h"
#include "control/lab/plans.h"
#include "control/lab/timing.h"
#include "control/lab/watch.h"
#include "control/lab/wiring/wiring.h"
#include "control/system/advice.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"
#include "control/system/user_namespace.h"

namespace waypost::lab {
namespace {

// Goes by the token and the forwarders' locks alone, so it needs neither a readable state nor a
// topology, and only a few descriptors.
std::vector<Survivor> remove_all_of(const std::string& name, const StateFolder& folder,
                                    bool forget_unreachable = false) {
    std::filesystem::remove(folder.file("state.json"));
    Daemon::stop(Daemon::all_in(folder.path()));
    for (const Device& edge : recorded_edges(folder)) {
        release_device(edge, 0);
    }
    std::vector<Survivor> survivors = remove_parts(folder, forget_unreachable);
    if (folder.has("token") && survivors.empty()) {
        const std::string prefix = namespace_prefix(name, read_file(folder.file("token")));
        survivors = vacate_namespaces(
            [&](const std::string& each) { return each.starts_with(prefix); }, folder);
    }
    release_enclosure(folder);
    remove_private_folders(folder);
    return survivors;
}

void warn_of_addresses(const Options& options, Warnings& warnings) {
    if (options.has_namespaces() && options.testbed.inventory.empty()) {
        std::ranges::copy(address_warnings(options.subnets), std::back_inserter(warnings));
    }
}

void write_for_guests(const Lab& lab, const std::string& name, const std::string& text) {
    write_atomically(lab.folder().file(name), text);
    using std::filesystem::perms;
    std::filesystem::permissions(lab.folder().file(name), perms::owner_write | perms::owner_read |
                                                              perms::group_read |
                                                              perms::others_read);
}

void start(Lab& lab, Plan plan, std::span<const Wire> wires, const MachineNames& names,
           Warnings& warnings) {
    const Options& options = lab.state.options;
    if (!options.testbed.inventory.empty()) {
        survey_testbed(lab);
    }
    lay_out(lab.state, plan.graph);
    if (wires.empty()) {
        time_new_wires(lab.state, plan.graph, warnings);
    } else {
        // Their indexes depend on the machines, which were not known then.
        for (auto given = wires.begin(); Wire & wire : lab.state.wires.edit()) {
            Wire valued = *given++;
            std::ranges::copy(wire.ends, valued.ends);
            wire = valued;
        }
    }
    const Plans plans = plans_for(lab.state, std::move(plan));
    const Images images = compile(lab, plans);
    wiring_of(lab)->reserve_room(images);

    catch_interruptions();
    write_atomically(lab.folder().file("token"), lab.state.token);
    enter_enclosure(lab, true);
    lab.state.current.hop_limit = plans.hop_limit;
    if (!options.outside.empty()) {
        write_for_guests(lab, "machine-hosts", names.hosts);
        write_for_guests(lab, "resolv.conf", names.resolver);
    }
    build(lab, warnings);
    const Rollout rollout = rollout_of(lab, members_by_backend(lab));
    rollout.install(lab.state.current.epoch, images);
    rollout.switch_to(lab.state.current.epoch);
    start_outside(lab);
    lab.save_plans(plans, lab.state.current);
    mark_backends_ready(lab);
    settle_stages(lab.state, Stage::leaving);
    keep_watch(lab, plans.whole.is_protected());
    lab.save();
}

}  // namespace

void check_options(Options& options) {
    if (options.mtu < least_host_mtu || options.mtu > greatest_host_mtu) {
        throw InputError(
            "--mtu must be from {} to {}: IPv6 needs the first, and native XDP keeps a frame and "
            "its header in one page",
            least_host_mtu, greatest_host_mtu);
    }
    if (options.workers < 1 || options.workers > max_workers) {
        throw InputError("give from 1 to {} --workers", max_workers);
    }
    // Several machines each check these for themselves.
    if (options.testbed.inventory.empty()) {
        options.simd = checked_simd(options.simd);
        options.private_folders = checked_private_folders(options.private_folders);
    } else if (!options.edges.empty() || !options.outside.empty() || !options.attached.empty()) {
        throw InputError(
            "--edge, --outside and --attach belong to one machine, and do not work across several; "
            "leave out those or --machines");
    }
    if (options.edges.contains(options.outside)) {
        throw InputError(
            "node {} cannot have both --edge and --outside; give one of them to another node",
            options.outside);
    }
    std::set<std::uint64_t> taken;
    for (const auto& [id, attachment] : options.attached) {
        if (id == options.outside || options.edges.contains(id)) {
            throw InputError(
                "node {} cannot have both --attach and {}; give one of them to another node", id,
                id == options.outside ? "--outside" : "--edge");
        }
        if (!taken.insert(attachment.inode).second) {
            throw InputError("'{}' is attached to two nodes; a namespace can be the host of one",
                             attachment.given);
        }
    }
}

void require_rights(const Options& options) {
    const auto is_real = [](const auto& edge) { return !edge.second.device.starts_with("net_"); };
    if (std::ranges::any_of(options.edges, is_real)) {
        require_root("an --edge on an interface or a PCI device");
    }
    if (!acts_as_root() && options.planes != std::vector{Plane::memory}) {
        throw Failure(
            "a lab on veths needs root; run this with sudo, or give `--dataplane memory`, which "
            "does not");
    }
}

Lab bring_up(const std::string& name, Plan plan, Options options, Warnings& warnings,
             std::span<const Wire> wires) {
    require_rights(options);
    check_options(options);
    in_callers_network([&] { warn_of_addresses(options, warnings); });
    options.machine = callers_namespace_cookie();
    options.without_root =
        !acts_as_root() && options.has_namespaces() && options.testbed.inventory.empty();
    // Before the folder is opened, which may leave the caller's mounts.
    const MachineNames names = options.outside.empty() ? MachineNames() : prepare_outside(options);
    State state{fmt::format("{:08x}", std::random_device()()), std::move(options)};
    StateFolder folder = open_folder(name, Access::create).value();
    if (folder.has("state.json")) {
        throw InputError(
            "the lab '{}' is up already; change it with {}, end it with {}, or choose another "
            "--name",
            name, own_advice("apply PLAN"), advice_to_end());
    }
    // Whatever else is here was left by a command that was killed.
    remove_all_of(name, folder);
    for (const auto& entry : std::filesystem::directory_iterator(folder.path())) {
        std::filesystem::remove_all(entry.path());
    }

    Lab lab(name, std::move(folder), std::move(state));
    try {
        start(lab, std::move(plan), wires, names, warnings);
    } catch (const std::exception& error) {
        try {
            remove_all_of(name, lab.folder());
        } catch (const Failure& left) {
            throw Failure("{}; and {}", error.what(), left.what());
        }
        lab.folder().remove();
        throw;
    }
    return lab;
}

std::optional<std::vector<Survivor>> take_down(const std::string& name, bool forget_unreachable) {
    const std::optional<StateFolder> folder = open_folder(name, Access::change);
    if (!folder) {
        return std::nullopt;
    }
    std::vector<Survivor> survivors = remove_all_of(name, *folder, forget_unreachable);
    folder->remove();
    return survivors;
}

std::string survivor_text(const Survivor& survivor) {
    return fmt::format("{} (process {}, at {}) outlived SIGTERM; {} ends it", survivor.command,
                       survivor.id, survivor.hostname,
                       advice(fmt::format("kill -9 {}", survivor.id)));
}

}  // namespace waypost::lab
