#include "control/lab/lab.h"

#include <algorithm>
#include <numeric>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/lab/guests/enclosure.h"
#include "control/lab/state/headers.h"
#include "control/lab/timing.h"
#include "control/plan/plan_file.h"
#include "control/system/advice.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"
#include "control/system/user_namespace.h"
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

const std::string& Plans::scheme() const {
    for (const Plan& part : parts) {
        if (part.scheme != whole.scheme && part.graph.size() > 1) {
            return part.scheme;
        }
    }
    return whole.scheme;
}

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
    advise_for_lab(name);
    if (access != Access::read && acts_as_root()) {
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
    return acts_as_root() ? "" : "; a lab that root started needs root, so run this with sudo";
}

Lab Lab::open(const std::string& name, Access access) {
    Lab lab = open_from_outside(name, access);
    enter_enclosure(lab, access != Access::read);
    return lab;
}

Lab Lab::open_from_outside(const std::string& name, Access access) {
    std::optional<StateFolder> folder = open_folder(name, access);
    if (!folder) {
        const std::vector<std::string> others = StateFolder::list("labs");
        throw InputError(
            "no lab is named '{}'; start one with {}{}{}", name, own_advice("up ring:8"),
            others.empty() ? "" : ", or give --name one of: " + joined(others), root_hint());
    }
    if (!folder->has("state.json")) {
        throw Failure("the lab '{}' is half built; run {}", name, advice_to_end());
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
    generation.running_scheme = plans.scheme();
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

const Member* Lab::member_if_any(std::uint32_t host) const {
    const Stored<Member>& all = state.members;
    if (host < all.size() && all[host].host == host) {
        return &all[host];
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
    return first == all.size() || all[first].host != host ? nullptr : &all[first];
}

const Member& Lab::member(std::uint32_t host) const {
    const Member* found = member_if_any(host);
    if (found == nullptr) {
        throw Failure("the lab '{}' has no host {}", name_, host);
    }
    return *found;
}

std::size_t Lab::find_wire(const std::string& a, const std::string& b) const {
    const std::uint32_t first = find_member(a).host;
    if (const auto place = state.wire_between(first, find_member(b).host)) {
        return *place;
    }
    throw InputError("no link joins {} and {}; {} lists each node's neighbors", a, b,
                     own_advice("stats"));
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
    const bool in_part = !state.options.testbed.machines.empty();
    return namespace_prefix(in_part ? part_name(member(host).machine) : name_, state.token) +
           std::to_string(host);
}

std::string Lab::host_namespace(const Member& member) const {
    return namespace_of(member.host)
        .append(attachment_of(member) != nullptr ? attached_suffix : "");
}

const Attachment* Lab::attachment_of(const Member& member) const {
    const auto found = state.options.attached.find(member.id);
    return found == state.options.attached.end() ? nullptr : &found->second;
}

bool Lab::is_on_own_machine() const {
    return state.options.machine == callers_namespace_cookie();
}

void Lab::require_own_machine() const {
    if (!is_on_own_machine()) {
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
    return host_namespace(member);
}

int Lab::longest_trip() const {
    constexpr double an_hour = 3.6e6;
    // The hop limit is at least 64, even where no route has more than a few hops.
    const double hops =
        std::min<double>(generation().hop_limit, 2.0 * static_cast<double>(state.members.size()));
    return static_cast<int>(
        std::min(hops * static_cast<double>(longest_stay(state)) / 1e6, an_hour));
}

const PlaneTraits& Lab::traits(const Member& member) const {
    return traits_of(state.options.plane_of(member.host));
}

Backend& Lab::backend(const Member& member) const {
    const Plane plane = state.options.plane_of(member.host);
    const bool alone = traits_of(plane).alone;
    const std::uint32_t number = alone ? member.host : member.machine;
    // Those of all machines at once, since each begins to log in.
    for (std::uint32_t machine = backends_.size();
         traits_of(plane).elsewhere && machine < state.options.testbed.machines.size(); ++machine) {
        backends_[{plane, machine}] =
            make_backend(plane, {.shell = shell(machine), .part = part_name(machine)});
    }
    std::unique_ptr<Backend>& known = backends_[{plane, number}];
    if (!known) {
        known = make_backend(plane, {folder_.path(), number,
                                     alone ? fmt::format("host {} ({})", number, member.hostname)
                                           : fmt::format("the lab '{}'", name_),
                                     [this] { return find_program(); }});
    }
    return *known;
}

Shell Lab::shell(std::uint32_t machine) const {
    return {state.options.testbed.machines.at(machine), folder_.path(), machine};
}

std::string Lab::part_name(std::uint32_t machine) const {
    return fmt::format("{:.26}-{}-{}", name_, state.token, machine);
}

std::optional<xdp::Program> Lab::find_program() const {
    for (const Member& each : state.members) {
        if (!traits(each).in_kernel ||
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

std::uint32_t Lab::edge_slot(const Member& member) const {
    return slot_on(state.options.plane_of(member.host), 0, member.edge_index);
}

std::uint32_t Lab::slot(const WireEnd& end) const {
    return slot_on(state.options.plane_of(end.host), end.number, end.index);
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
