#include "control/lab/lifecycle.h"

#include <random>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/fabric/host.h"
#include "control/lab/guests.h"
#include "control/lab/layout.h"
#include "control/lab/wiring.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

// Goes by the token and the forwarders' locks alone, so it needs neither a readable state nor a
// topology, and only a few descriptors.
void remove_all_of(const std::string& name, const StateFolder& folder) {
    std::filesystem::remove(folder.file("state.json"));
    Forwarder::stop(Forwarder::all_in(folder.path()));
    if (folder.has("token")) {
        const std::string token = read_file(folder.file("token"));
        vacate_namespaces(namespaces_starting_with(namespace_prefix(name, token)), folder);
    }
}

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
    options.simd = checked_simd(options.simd);
}

void start(Lab& lab, Plan plan) {
    lay_out(lab.state, plan.graph);
    const Plans plans = plans_for(lab.state, std::move(plan));
    const Images images = compile(lab, plans);
    wiring_of(lab)->reserve_room(images);

    catch_interruptions();
    write_atomically(lab.folder().file("token"), lab.state.token);
    build(lab);
    for_each_dataplane(lab, [&](Dataplane& dataplane, Members members) {
        install(dataplane, members, lab.state.current.epoch, images);
        dataplane.activate(lab.state.current.epoch);
    });
    lab.save_plans(plans, lab.state.current);
    mark_forwarders_ready(lab);
    settle_stages(lab.state, Stage::leaving);
    lab.save();
}

}  // namespace

void require_rights(const Options& options) {
    if (options.needs_root() && geteuid() != 0) {
        throw Failure(
            "a lab with namespaces needs root; run it with sudo, or do without them: `--dataplane "
            "memory --hosts none`");
    }
}

Lab bring_up(const std::string& name, Plan plan, const Options& options) {
    require_rights(options);
    State state{fmt::format("{:08x}", std::random_device()()), options};
    check_options(state.options);
    StateFolder folder = open_folder(name, Access::create).value();
    if (folder.has("state.json")) {
        throw InputError(
            "the lab '{}' is up already; change it with `waypost lab apply`, end it with `waypost "
            "lab down`, or choose another --name",
            name);
    }
    // Whatever else is here was left by a command that was killed.
    remove_all_of(name, folder);

    Lab lab(name, std::move(folder), std::move(state));
    try {
        start(lab, std::move(plan));
    } catch (...) {
        remove_all_of(name, lab.folder());
        lab.folder().remove();
        throw;
    }
    return lab;
}

bool take_down(const std::string& name) {
    const std::optional<StateFolder> folder = open_folder(name, Access::change);
    if (folder) {
        remove_all_of(name, *folder);
        folder->remove();
    }
    return folder.has_value();
}

}  // namespace waypost::lab
