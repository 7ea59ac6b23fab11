#include "control/lab/lab.h"

#include <algorithm>
#include <numeric>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/lab/state/headers.h"
#include "control/lab/timing.h"
#include "control/plan/plan_file.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"
#include "control/topology/lookup.h"

namespace waypost::lab {
namespace {

// As find_node does, or else by its host name.
const Member& find_among(Members members, const std::string& id_or_name) {
    Graph names;
    for (const Member* each : members) {
        names.add_node({each->id, each->name});
    }
    try {
        return *members[find_node(names, id_or_name).value];
    } catch (const InputError&) {
        for (const Member* each : members) {
            if (each->hostname == id_or_name) {
                return *each;
            }
        }
        throw;
    }
}

}  // namespace

std::optional<StateFolder> open_folder(const std::string& name, Access access) {
    constexpr std::size_t longest_name = 40;
    const auto plain = [](char character) {
        return std::isalnum(static_cast<unsigned char>(character)) != 0 || character == '-' ||
               character == '_';
    };
    if (name.empty() || name.size() > longest_name || name[0] == '-' ||
        !std::all_of(name.begin(), name.end(), plain)) {
        throw InputError("'{}' cannot name a lab; use 1 to {} letters, digits, - and _",
                         excerpt(name), longest_name);
    }
    raise_descriptor_limit();
    if (access != Access::read && geteuid() == 0) {
        rejoin_outer_mounts();
    }
    return StateFolder::open("labs", name, access);
}

std::string namespace_prefix(const std::string& name, const std::string& token) {
    return fmt::format("wp-{}-{}-", name, token);
}

bool is_labs_own(const Interface& interface) {
    const Mac& mac = interface.mac;
    return mac[0] == local_mac(0, 0)[0] &&
           (mac == local_mac('L', interface.index) || mac[1] == 'E' || mac[1] == 'H');
}

std::string root_hint() {
    return geteuid() == 0 ? "" : "; a lab that root started needs root, so run this with sudo";
}

Lab Lab::open(const std::string& name, Access access) {
    std::optional<StateFolder> folder = open_folder(name, access);
    if (!folder) {
        const std::vector<std::string> others = StateFolder::list("labs");
        throw InputError("no lab is named '{}'; start one with `waypost lab up`{}{}", name,
                         others.empty() ? "" : ", or give --name one of: " + joined(others),
                         root_hint());
    }
    if (!folder->has("state.json")) {
        throw Failure("the lab '{0}' is half built; run `waypost lab down --name {0}`", name);
    }
    State state = load_state(*folder);
    return {name, std::move(*folder), std::move(state)};
}

Lab::Lab(std::string name, StateFolder folder, State initial)
    : state(std::move(initial)), name_(std::move(name)), folder_(std::move(folder)) {}

void Lab::save() const {
    save_state(state, folder_);
}

const Generation& Lab::generation() const {
    return state.phase == Phase::switching ? state.next : state.current;
}

std::string Lab::file_of(const Generation& generation, const std::string& ending) const {
    return folder_.file((generation.epoch % 2 == 0 ? "even" : "odd") + ending);
}

std::string Lab::plan_path(const Generation& generation, const std::string& part) const {
    return file_of(generation, part + ".plan");
}

Plans Lab::plans(const Generation& generation) const {
    Plans plans{read_plan(plan_path(generation, "")), {}, generation.hop_limit};
    for (std::uint32_t part = 0; part < generation.parts; ++part) {
        plans.parts.push_back(read_plan(plan_path(generation, std::to_string(part))));
    }
    return plans;
}

void Lab::save_plans(const Plans& plans, Generation& generation) const {
    generation.parts = plans.parts.size();
    generation.hop_limit = plans.hop_limit;
    generation.scheme = plans.whole.scheme;
    save_plan(plans.whole, plan_path(generation, ""));
    for (std::uint32_t part = 0; part < generation.parts; ++part) {
        save_plan(plans.parts[part], plan_path(generation, std::to_string(part)));
    }
    save_headers(state, plans, file_of(generation, ".headers"));
}

std::optional<Frame> Lab::header(const Member& from, const Member& to) const {
    return stored_header(file_of(generation(), ".headers"), from.host, to.host);
}

bool Lab::is_planned(const Member& member) const {
    return member.stage != (state.phase == Phase::installing ? Stage::joining : Stage::leaving);
}

std::vector<const Member*> Lab::members() const {
    std::vector<const Member*> found;
    for (const Member& each : state.members) {
        if (is_planned(each)) {
            found.push_back(&each);
        }
    }
    return found;
}

const Member& Lab::member(std::uint32_t host) const {
    const Stored<Member>& all = state.members;
    if (host < all.size() && all[host].host == host) {
        return all[host];
    }
    // By places, since iterators would read all members.
    std::size_t first = 0;
    for (std::size_t end = all.size(); first < end;) {
        const std::size_t middle = std::midpoint(first, end);
        if (all[middle].host < host) {
            first = middle + 1;
        } else {
            end = middle;
        }
    }
    if (first == all.size() || all[first].host != host) {
        throw Failure("the lab '{}' has no host {}", name_, host);
    }
    return all[first];
}

const Member& Lab::find_member(const std::string& id_or_name) const {
    std::vector<const Member*> likely = state.members_like(id_or_name);
    std::erase_if(likely, [&](const Member* each) { return !is_planned(*each); });
    try {
        return find_among(likely, id_or_name);
    } catch (const InputError&) {
        // The message suggests the nearest of all names.
        return find_among(members(), id_or_name);
    }
}

std::string Lab::namespace_of(std::uint32_t host) const {
    return namespace_prefix(name_, state.token) + std::to_string(host);
}

void Lab::require_own_machine() const {
    if (state.options.machine != namespace_cookie()) {
        throw Failure(
            "the lab's edges and its way out belong to the network namespace in which it came up; "
            "run this command there");
    }
}

std::string Lab::require_namespace(const Member& member) const {
    if (state.options.edges.contains(member.id)) {
        throw InputError("the host of node {} is the machine behind {}; run the command there",
                         member.title(), state.options.edges.at(member.id).device);
    }
    if (!member.has_namespace) {
        throw InputError(
            "node {0} has no namespace to run programs in; bring the lab up with `--hosts all`, or "
            "with a list such as `--hosts '{0}'`",
            member.title());
    }
    return namespace_of(member.host);
}

int Lab::longest_trip() const {
    constexpr double an_hour = 3.6e6;
    // The hop limit is at least 64, even where no route has more than a few hops.
    const double hops =
        std::min<double>(generation().hop_limit, 2.0 * static_cast<double>(state.members.size()));
    return static_cast<int>(
        std::min(hops * static_cast<double>(longest_stay(state)) / 1e6, an_hour));
}

Forwarder Lab::forwarder(const Member& member) const {
    return {folder_.path(), member.plane == Plane::memory ? 0 : member.host};
}

ForwarderClient Lab::client(const Member& member) const {
    return {forwarder(member).socket_path(),
            member.plane == Plane::memory
                ? fmt::format("the lab '{}'", name_)
                : fmt::format("host {} ({})", member.host, member.hostname)};
}

bool Lab::is_alive(const Member& member) const {
    return member.plane == Plane::xdp || forwarder(member).is_ready();
}

Dataplane& Lab::dataplane(const Member& member) {
    if (member.plane == Plane::xdp) {
        return xdp();
    }
    std::unique_ptr<Dataplane>& known =
        forwarders_[member.plane == Plane::memory ? 0 : member.host];
    if (!known) {
        known = dpdk_dataplane(client(member));
    }
    return *known;
}

std::optional<xdp::Program> Lab::find_program() const {
    for (const Member& each : state.members) {
        if (each.plane != Plane::xdp ||
            !std::filesystem::exists(namespace_path(namespace_of(each.host)))) {
            continue;
        }
        try {
            const InNamespace there(namespace_of(each.host));
            for (const Interface& interface : Netlink().interfaces()) {
                const auto attachment =
                    is_labs_own(interface) ? xdp::attachment_of(interface.index) : std::nullopt;
                if (auto program =
                        attachment ? xdp::Program::find(attachment->program_id) : std::nullopt) {
                    return program;
                }
            }
        } catch (const std::system_error&) {
            // A killed command may have left the name without the namespace.
            if (each.stage == Stage::present) {
                throw;
            }
        }
    }
    return std::nullopt;
}

void Lab::adopt_program(xdp::Program program) {
    program_descriptor_ = program.descriptor();
    xdp_ = xdp_dataplane(std::move(program));
}

Dataplane& Lab::xdp() {
    if (!xdp_) {
        std::optional<xdp::Program> program = find_program();
        if (!program) {
            throw Failure("the XDP program of the lab '{}' is gone; run `waypost lab down`", name_);
        }
        adopt_program(std::move(*program));
    }
    return *xdp_;
}

int Lab::program_descriptor() {
    xdp();
    return program_descriptor_;
}

std::uint32_t Lab::edge_slot(const Member& member) const {
    return member.plane == Plane::dpdk ? 1 : member.edge_index;
}

std::uint32_t Lab::slot(const WireEnd& end) const {
    return !state.options.in_memory() && member(end.host).plane == Plane::dpdk ? end.number + 1
                                                                               : end.index;
}

std::vector<Lab::Ends> Lab::ends_by_host() const {
    std::vector<Ends> ends(state.members.back().host + 1);
    for (const Wire& wire : state.wires) {
        for (const int side : {0, 1}) {
            ends[wire.ends[side].host].emplace_back(&wire, side);
        }
    }
    return ends;
}

}  // namespace waypost::lab
