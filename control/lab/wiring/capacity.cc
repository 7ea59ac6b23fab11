#include "control/lab/wiring/capacity.h"

#include <algorithm>

#include "control/core/error.h"
#include "control/core/memory.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

constexpr std::uint64_t mebibyte = 1 << 20;
// The sizes in this file are rounded up from what labs were seen to take.
constexpr std::uint64_t for_namespace = mebibyte / 2;
constexpr std::uint64_t for_forwarder = 48 * mebibyte;

void check_ports(const Lab& lab) {
    const std::vector<Lab::Ends> ends = lab.ends_by_host();
    for (const Member& member : lab.state.members) {
        const std::size_t ports = ends[member.host].size() + 1;
        if (lab.traits(member).alone && ports > max_forwarder_ports) {
            throw InputError(
                "node {} needs {} ports (its links and its host interface), and a DPDK process has "
                "{}; use --dataplane memory or xdp",
                member.id, ports, max_forwarder_ports);
        }
    }
}

std::size_t count_namespaces(const Lab& lab) {
    return std::ranges::count_if(lab.state.members, &Member::has_namespace);
}

// `pingall` holds a socket in each namespace, and a forwarder each TAP interface.
void check_descriptors(const Lab& lab) {
    const std::uint64_t needed = count_namespaces(lab) + 32;
    if (const std::uint64_t limit = raise_descriptor_limit(); needed > limit) {
        throw Failure(
            "a lab of {} hosts needs {} open files, and the limit is {}; have root raise `nofile` "
            "in /etc/security/limits.conf, or give fewer nodes a namespace with --hosts",
            count_namespaces(lab), needed, limit);
    }
}

void check_memory(const Lab& lab) {
    constexpr std::uint64_t for_veth = mebibyte / 4;
    constexpr std::uint64_t for_port = 14 * mebibyte;
    std::uint64_t needed = 0;
    for (const Member& member : lab.state.members) {
        if (member.stage == Stage::joining) {
            needed += for_namespace + for_veth +
                      (lab.traits(member).alone ? for_forwarder + for_port : 0);
        }
    }
    for (const Wire& wire : lab.state.wires) {
        for (const WireEnd& end : wire.ends) {
            if (wire.stage == Stage::joining) {
                needed += for_veth / 2 + (lab.traits(lab.member(end.host)).alone ? for_port : 0);
            }
        }
    }
    if (const std::string shortage = memory_shortage(needed); !shortage.empty()) {
        throw Failure("the lab {}; use --dataplane memory, or a smaller topology", shortage);
    }
}

xdp::Capacity xdp_needs(const Lab& lab, const Images& images) {
    xdp::Capacity needs{0, lab.state.members.back().host + 1, 0};
    for (const Member& member : lab.state.members) {
        needs.slots = std::max<std::uint32_t>(needs.slots, member.edge_index + 1);
    }
    for (const Wire& wire : lab.state.wires) {
        needs.slots = std::max<std::uint32_t>(needs.slots, wire.ends[1].index + 1);
    }
    std::vector<NodeImage> all;
    for (const auto& [host, image] : images) {
        all.push_back(image);
    }
    const std::size_t words = xdp::words_needed(all);
    if (words > xdp::max_table_words) {
        throw InputError(
            "the tables take {} MiB, and XDP holds {}; the scheme `landmark` has smaller ones",
            4 * words / mebibyte, 4 * xdp::max_table_words / mebibyte);
    }
    needs.table_words = words;
    return needs;
}

// The maps of a running program cannot grow, so they get room for the plans that may follow: a
// few times the nodes and links, and tables under the least compact scheme.
xdp::Capacity with_headroom(const xdp::Capacity& needs) {
    const std::uint64_t least_compact = std::min(16ULL * needs.nodes * needs.nodes, 1ULL << 24);
    const std::uint64_t words =
        std::max<std::uint64_t>({4ULL * needs.table_words, least_compact, 1 << 20});
    return {std::max(4 * needs.slots, 4096U), std::max(4 * needs.nodes, 2048U),
            static_cast<std::uint32_t>(std::min<std::uint64_t>(words, xdp::max_table_words))};
}

// What one forwarder with links in memory holds.
struct Holdings {
    std::uint64_t nodes = 0;
    std::uint64_t namespaces = 0;
    std::uint64_t slots = 0;
    std::uint64_t words = 0;

    // In the command and in the forwarder together, while it holds two snapshots.
    double bytes(std::uint64_t workers) const {
        constexpr std::uint64_t for_slot = 700;
        constexpr std::uint64_t for_node = 1500;
        constexpr std::uint64_t copies_of_tables = 6;
        return static_cast<double>(for_forwarder * workers + for_node * nodes +
                                   for_namespace * namespaces +
                                   copies_of_tables * sizeof(std::uint32_t) * words +
                                   slots * (for_slot + workers * (sizeof(wp_counters) + 32)));
    }
};

}  // namespace

xdp::Capacity xdp_capacity_for(const Lab& lab, const Images& images) {
    return with_headroom(xdp_needs(lab, images));
}

void reserve_memory_room(const Lab& lab, const Images& images) {
    forwarder_program();
    check_descriptors(lab);
    const State& state = lab.state;
    const std::uint64_t slots = state.members.size() + 2 * state.wires.size();
    std::uint64_t words = images.begin()->second.directory->size();
    for (const auto& [host, image] : images) {
        words += image.image.size();
    }
    const Holdings held{state.members.size(), count_namespaces(lab), slots, words};
    if (const std::string shortage = memory_shortage(held.bytes(state.options.workers));
        !shortage.empty()) {
        throw Failure(
            "a lab of {} nodes, {} links, {} hosts and {} MiB of tables on {} worker(s) {}; use "
            "fewer --hosts or --workers, a smaller topology, or the scheme `landmark`",
            state.members.size(), state.wires.size(), count_namespaces(lab), 4 * words / mebibyte,
            state.options.workers, shortage);
    }
}

void reserve_room_on_machines(const Lab& lab, const Images& images) {
    const Options& options = lab.state.options;
    std::vector<Holdings> held(options.testbed.machines.size(),
                               {.words = images.begin()->second.directory->size()});
    for (const Member& member : lab.state.members) {
        Holdings& there = held[member.machine];
        ++there.nodes;
        ++there.slots;
        there.namespaces += member.has_namespace ? 1 : 0;
        there.words += images.contains(member.host) ? images.at(member.host).image.size() : 0;
    }
    for (const Wire& wire : lab.state.wires) {
        const std::uint32_t one = lab.member(wire.ends[0].host).machine;
        const std::uint32_t other = lab.member(wire.ends[1].host).machine;
        held[one].slots += 2;
        held[other].slots += one == other ? 0 : 2;
    }
    for (std::size_t number = 0; number < held.size(); ++number) {
        const Machine& machine = options.testbed.machines[number];
        if (const double needed = held[number].bytes(options.workers); needed > machine.memory) {
            throw Failure(
                "the {} nodes on {} need about {:.0f} MiB, and it has {:.0f}; lower its "
                "waypost_weight, or add machines",
                held[number].nodes, machine.name, needed / mebibyte, machine.memory / mebibyte);
        }
    }
}

void reserve_veth_room(Lab& lab, const Images& images) {
    check_ports(lab);
    check_descriptors(lab);
    check_memory(lab);
    const auto& members = lab.state.members;
    const auto in_kernel = [&](const Member& each) { return lab.traits(each).in_kernel; };
    if (!std::ranges::all_of(members, in_kernel)) {
        forwarder_program();
    }
    const Member* served = std::ranges::find_if(members, in_kernel);
    if (served == members.end()) {
        return;
    }
    const xdp::Capacity needs = xdp_needs(lab, images);
    Backend& backend = lab.backend(*served);
    if (!backend.is_alive()) {
        backend.launch({.capacity = with_headroom(needs)});
    }
    const xdp::Capacity room = backend.capacity().value();
    if (needs.slots > room.slots || needs.nodes > room.nodes ||
        needs.table_words > room.table_words) {
        throw InputError(
            "the change needs {} nodes, {} interfaces and {} KiB of tables, and the running lab "
            "has room for {}, {} and {}; take it down, and bring it up with the new plan",
            needs.nodes, needs.slots, needs.table_words / 256, room.nodes, room.slots,
            room.table_words / 256);
    }
}

}  // namespace waypost::lab
