// Sets a measurement up in a lab.
#include "control/traffic/lab_rig.h"

#include <fcntl.h>
#include <sys/file.h>

#include <thread>

#include "control/core/error.h"
#include "control/core/parallel.h"
#include "control/core/random.h"
#include "control/core/text.h"
#include "control/lab/probe/pairs.h"
#include "control/lab/probe/trace.h"
#include "control/lab/wiring/wiring.h"
#include "control/plan/image.h"
#include "control/system/ethtool.h"
#include "control/system/namespaces.h"
#include "control/system/netlink.h"
#include "dataplane/step/frame.h"
#include "dataplane/step/platform.h"

namespace waypost::traffic {
namespace {

using Members = std::vector<const lab::Member*>;

constexpr double ten_gigabits = 1e10;
// The flows of more pairs would take longer to go through than a trial lasts.
constexpr std::uint64_t most_pairs = 1 << 20;

std::string describe(lab::Lab& lab) {
    const lab::Options& options = lab.state.options;
    const std::unique_ptr<lab::Wiring> wiring = lab::wiring_of(lab);
    const std::string scheme = lab.generation().scheme_text();
    if (wiring->has_links_in_memory()) {
        const std::size_t machines = options.testbed.machines.size();
        return fmt::format("links in memory, scheme {}, on {} {}", scheme,
                           counted(options.workers, "DPDK worker"),
                           machines == 0 ? "(SIMD path " + options.simd + ")"
                                         : "on each of " + counted(machines, "machine"));
    }
    return fmt::format("{}, scheme {}, {}", wiring->medium(), scheme, wiring->description());
}

// Makes the flow between any two hosts of a lab in memory.
class FlowMaker {
public:
    FlowMaker(const lab::Lab& lab, const lab::Plans& plans)
        : hosts_(lab.state.members.back().host + 1) {
        for (const Plan& plan : plans.in_force()) {
            const NodeMap<std::uint32_t> hosts = lab::hosts_of(lab.state, plan.graph);
            for (const Node node : plan.graph.nodes()) {
                const std::uint32_t front =
                    WP_ETHERNET_LENGTH + wp_header_length(header_words(plan, node).size());
                hosts_[hosts[node]] = {lab.edge_slot(lab.member(hosts[node])), hosts[Node(0)],
                                       static_cast<std::uint16_t>(front + sizeof(Stamp))};
            }
        }
    }

    bool joins(std::uint32_t from, std::uint32_t to) const {
        return hosts_[from].part == hosts_[to].part;
    }
    Flow flow(std::uint32_t from, std::uint32_t to, std::size_t number) const {
        return {hosts_[from].slot, from, to, hosts_[to].least_length,
                static_cast<std::uint16_t>(number)};
    }

private:
    struct Host {
        std::uint32_t slot;
        std::uint32_t part;  // named by its first host
        std::uint16_t least_length;
    };

    std::vector<Host> hosts_;
};

// Two measurements would load each other's path.
FileDescriptor take_turn(const lab::Lab& lab) {
    FileDescriptor turn(checked(
        open(lab.folder().file("bench").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600), "measure"));
    // One that was killed holds the lock until what it had switched on is off again.
    for (int attempt = 0; flock(turn.get(), LOCK_EX | LOCK_NB) != 0; ++attempt) {
        if (attempt == 10) {
            throw Failure("another `waypost bench` runs in the lab '{}'; wait for it, or end it",
                          lab.name());
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    return turn;
}

}  // namespace

std::shared_ptr<lab::Lab> open_lab(const std::string& name) {
    return std::make_shared<lab::Lab>(lab::Lab::open_from_outside(name, Access::read));
}

Rig memory_rig(const std::shared_ptr<lab::Lab>& opened, const lab::Plans& plans,
               std::vector<lab::Pair> pairs, bool watch_links,
               std::function<std::vector<std::size_t>(const Mix&)> choose) {
    lab::Lab& lab = *opened;
    FlowMaker maker(lab, plans);
    for (const auto& [from, to] : pairs) {
        if (!maker.joins(from, to)) {
            lab::fail_as_partitioned(lab.member(from), lab.member(to));
        }
    }
    Rig rig{.turn = take_turn(lab),
            .line_rate = ten_gigabits,
            .link = "memory",
            .description = describe(lab)};
    rig.pairs = pairs.size();
    MemoryTraffic traffic{.longest_frame = WP_ETHERNET_LENGTH + lab.state.options.mtu,
                          .transit = survey(rig, opened, plans, pairs),
                          .hop_limit = lab.generation().hop_limit,
                          .forwarder_of = Words(lab.state.members.back().host + 1)};
    for (const Members& members : lab::members_by_backend(lab)) {
        for (const lab::Member* member : members) {
            traffic.forwarder_of[member->host] = traffic.forwarders.size();
        }
        traffic.forwarders.push_back(*lab.backend(*members.front()).client());
    }
    rig.lab = opened;
    traffic.flows = [maker = std::move(maker), pairs = std::move(pairs), choose](const Mix& mix) {
        std::vector<Flow> flows;
        for (const std::size_t place : choose(mix)) {
            flows.push_back(maker.flow(pairs[place].first, pairs[place].second, flows.size()));
        }
        return flows;
    };
    for (const lab::Wire& wire :
         std::span(lab.state.wires).first(watch_links ? lab.state.wires.size() : 0)) {
        for (const int side : {0, 1}) {
            traffic.watched.emplace_back(wire.ends[side].host, lab.slot(wire.ends[side]));
            rig.links.emplace_back(wire.ends[side].host, wire.ends[1 - side].host);
        }
    }
    for (const lab::Member& member : lab.state.members) {
        rig.nodes[member.host] = {member.id, member.title()};
    }
    rig.tester = memory_tester(std::move(traffic));
    return rig;
}

namespace {

Rig veth_rig(lab::Lab& lab, const lab::Member& source, const Members& targets) {
    FileDescriptor turn = take_turn(lab);
    xdp::Receiver receiver;
    std::vector<Frame> frames;
    for (const lab::Member* target : targets) {
        frames.push_back(lab::frame_between(lab, source, *target));
        const InNamespace there(lab.host_namespace(*target));
        receiver.listen(Netlink().require(host_interface).index);
    }
    const InNamespace there(lab.host_namespace(source));
    const Interface interface = Netlink().require(host_interface);
    Rig rig{.turn = std::move(turn),
            .tester = socket_tester(std::make_unique<Generator>(interface.name),
                                    std::move(receiver), std::move(frames),
                                    plain_link(0, interface.mac, broadcast_mac, interface.mtu)),
            .pairs = targets.size(),
            .line_rate = 1e6 * megabits_of(interface.name),
            .link = "veth",
            .description = describe(lab)};
    // Otherwise the sender's own core carries each frame through the whole lab before it sends the
    // next. A thread of the kernel takes them in batches, on another core.
    if (lab.traits(source).in_kernel && permitted_cpus().size() > 1) {
        const InNamespace at_node(lab.namespace_of(source.host));
        rig.first_hop = std::make_unique<PollingThread>(edge_interface, rig.turn.get());
    }
    return rig;
}

void require_pairs(const lab::Lab& lab) {
    if (lab.members().size() < 2) {
        throw InputError("the lab has one node; bring up a larger one");
    }
}

}  // namespace

Rig lab_rig(const std::string& lab_name, const std::string& from,
            const std::vector<std::string>& to) {
    const std::shared_ptr<lab::Lab> opened = open_lab(lab_name);
    lab::Lab& lab = *opened;
    const lab::Member& source = lab.find_member(from);
    Members targets;
    for (const std::string& name : to) {
        targets.push_back(&lab.find_member(name));
    }
    if (to.empty()) {
        require_pairs(lab);
        targets = lab.members();
        std::erase(targets, &source);
    }
    std::vector<lab::Pair> pairs;
    for (const lab::Member* target : targets) {
        pairs.emplace_back(source.host, target->host);
    }
    const lab::Plans plans = lab.plans(lab.generation());
    Rig rig;
    if (lab::wiring_of(lab)->has_links_in_memory()) {
        rig = memory_rig(opened, plans, pairs, false, [count = pairs.size()](const Mix& mix) {
            return draw_destinations(count, mix);
        });
    } else {
        rig = veth_rig(lab, source, targets);
        survey(rig, opened, plans, pairs);
    }
    rig.subject.from = source.title();
    for (const lab::Member* target : to.empty() ? Members() : targets) {
        rig.subject.to.push_back(target->title());
    }
    rig.destinations = targets.size();
    return rig;
}

Rig all_pairs_rig(const std::string& lab_name, std::uint64_t seed) {
    const std::shared_ptr<lab::Lab> opened = open_lab(lab_name);
    lab::Lab& lab = *opened;
    if (!lab::wiring_of(lab)->has_links_in_memory()) {
        throw InputError(
            "--all-pairs needs the generator of a lab in memory; bring the lab up with "
            "`--dataplane memory`, or name a sender");
    }
    require_pairs(lab);
    const Members members = lab.members();
    std::vector<lab::Pair> pairs = lab::some_pairs(members.size(), most_pairs, seed);
    for (auto& [from, to] : pairs) {
        from = members[from]->host;
        to = members[to]->host;
    }
    const std::size_t count = pairs.size();
    Rig rig = memory_rig(
        opened, lab.plans(lab.generation()), std::move(pairs), true, [count](const Mix& mix) {
            if (mix.skewed) {
                return draw_destinations(count, mix);
            }
            // Each pair has as many flows as any other, in an order that no processor can learn.
            std::vector<std::size_t> places((16 * WP_TRAFFIC_FLOWS + count - 1) / count * count);
            for (std::size_t flow = 0; flow < places.size(); ++flow) {
                places[flow] = flow % count;
            }
            Random(mix.seed).shuffle(places);
            return places;
        });
    rig.destinations = members.size();
    if (count < members.size() * (members.size() - 1)) {
        rig.warnings.push_back(fmt::format("of all pairs, {} drawn at random send", count));
    }
    return rig;
}

}  // namespace waypost::traffic
