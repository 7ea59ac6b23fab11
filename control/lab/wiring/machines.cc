// A lab across several machines. Each runs its nodes as a lab in memory, and a link between two of
// them is in the memory of both, with a tunnel behind the end that is not there.
#include <nlohmann/json.hpp>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/lab/parts/steps.h"
#include "control/lab/parts/tunnels.h"
#include "control/lab/timing.h"
#include "control/lab/wiring/capacity.h"
#include "control/lab/wiring/wiring.h"
#include "control/system/process.h"
#include "control/topology/units.h"

namespace waypost::lab {
namespace {

class MachinesWiring final : public Wiring {
public:
    explicit MachinesWiring(Lab& lab) : lab_(lab) {}

    const char* medium() const override { return "memory"; }
    std::string description() const override {
        return "in memory on " + counted(members_by_machine(lab_).size(), "machine");
    }
    std::vector<Lab::Ends> interfaces_by_host() const override { return {}; }
    std::vector<Lab::Ends> ends_outside_memory() const override {
        std::vector<Lab::Ends> ends = lab_.ends_by_host();
        for (Lab::Ends& at_host : ends) {
            std::erase_if(at_host, [&](const auto& end) { return !crosses(*end.first); });
        }
        return ends;
    }
    bool has_links_in_memory() const override { return true; }

    void reserve_room(const Images& images) override { reserve_room_on_machines(lab_, images); }

    void build(Warnings& warnings) override {
        if (has_members_at(Stage::joining)) {
            settle_all(std::nullopt);
        }
        throw_if_interrupted();
        std::vector<const Wire*> joining;
        for (const Wire& wire : lab_.state.wires) {
            if (wire.stage == Stage::joining) {
                joining.push_back(&wire);
            }
        }
        if (!joining.empty()) {
            join_machines(lab_);
            connect(joining);
            advise_on(joining, warnings);
        }
    }

    void dismantle(Stage stage) override {
        std::vector<const Wire*> ending;
        for (const Wire& wire : lab_.state.wires) {
            if (wire.stage == stage) {
                ending.push_back(&wire);
            }
        }
        disconnect(ending);
        if (has_members_at(stage)) {
            settle_all(stage);
        }
    }

    void restart(Members members, std::span<const EpochImages> tables) override {
        const std::uint32_t machine = members.front()->machine;
        Words hosts;
        for (const Member* member : members) {
            hosts.push_back(member->host);
        }
        std::vector<const Wire*> wires;
        std::vector<const Wire*> crossing;
        for (const Wire& wire : lab_.state.wires) {
            if (machine_at(wire, 0) == machine || machine_at(wire, 1) == machine) {
                wires.push_back(&wire);
                crossing.insert(crossing.end(), crosses(wire) ? 1 : 0, &wire);
            }
        }
        const Provisions provisions{
            .start_elsewhere = [&] { settle_parts(lab_, {machine}, std::nullopt, true); }};
        lab_.backend(*members.front()).restart(provisions, hosts, tables, [&] {
            // Both ends of a link count from 0 again, so that their difference stays its loss.
            disconnect(crossing);
            join_machines(lab_, machine);
            connect(wires);
            lab_.save();
        });
    }

    void update_wire(const Wire& wire) override { connect({&wire}); }

    void advise_on(std::span<const Wire* const> wires, Warnings& warnings) const override {
        std::vector<std::string> slower;
        for (const Wire* wire : wires) {
            for (const int side : {0, 1}) {
                const std::uint64_t set = wire->from[side].timing.delay;
                if (const std::uint64_t own = network_delay(*wire, side); set > 0 && own > set) {
                    slower.push_back(fmt::format("from {} to {} it takes {} and not {}",
                                                 member_at(*wire, side).title(),
                                                 member_at(*wire, 1 - side).title(),
                                                 delay_text(static_cast<double>(own) / 1e9),
                                                 delay_text(static_cast<double>(set) / 1e9)));
                    break;
                }
            }
        }
        if (!slower.empty()) {
            warnings.push_back(fmt::format(
                "warning: the network between the machines is slower than the delay of {}: {}; pin "
                "the two ends to one machine with waypost_nodes",
                counted(slower.size(), "link"), slower[0]));
        }
    }

    void resize_tcp_buffers() override {
        // Otherwise the step that makes the new hosts does it.
        if (!has_members_at(Stage::joining)) {
            settle_all(std::nullopt);
        }
    }

    std::vector<std::string> namespaces_of(const Member& /*member*/) const override { return {}; }

    void examine(const Member& member, const Lab::Ends& /*ends*/,
                 std::vector<std::string>& found) override {
        for (const nlohmann::json& what :
             report_on(member).value("differences", nlohmann::json())) {
            found.push_back(what);
        }
    }

    void mend(Members members) override {
        std::set<std::uint32_t> machines;
        for (const Member* member : members) {
            machines.insert(member->machine);
        }
        settle(machines, std::nullopt);
    }

    std::unique_ptr<HostFrames> frames(Members /*members*/) override {
        std::vector<ForwarderClient> clients;
        std::map<std::uint32_t, std::size_t> places;
        for (const auto& [machine, member] : members_by_machine(lab_)) {
            if (lab_.is_alive(*member)) {
                places[machine] = clients.size();
                clients.push_back(*lab_.backend(*member).client());
            }
        }
        return forwarder_frames(std::move(clients), [&lab = lab_, places](std::uint32_t host) {
            const auto found = places.find(lab.member(host).machine);
            return found == places.end() ? places.size() : found->second;
        });
    }

    void add_driver_drops(const Member& member, std::span<const WireEnd* const> ends,
                          std::vector<PortStatistics>& ports) override {
        const nlohmann::json drops = report_on(member).value("drops", nlohmann::json::object());
        for (const auto& [reason, count] : drops.items()) {
            ports[0].drops[reason] += count.get<std::uint64_t>();
        }
        if (!tunnel_losses_) {
            tunnel_losses_ = count_tunnel_losses();
        }
        for (std::size_t port = 1; port < ports.size(); ++port) {
            if (const auto lost = tunnel_losses_->find(ends[port - 1]);
                lost != tunnel_losses_->end()) {
                ports[port].drops["tunnel"] = lost->second;
            }
        }
    }

private:
    const Member& member_at(const Wire& wire, int side) const {
        return lab_.member(wire.ends[side].host);
    }
    std::uint32_t machine_at(const Wire& wire, int side) const {
        return member_at(wire, side).machine;
    }
    bool crosses(const Wire& wire) const { return machine_at(wire, 0) != machine_at(wire, 1); }
    std::uint64_t network_delay(const Wire& wire, int side) const {
        return delay_between(lab_.state, machine_at(wire, side), machine_at(wire, 1 - side));
    }
    bool has_members_at(Stage stage) const {
        return std::ranges::count(lab_.state.members, stage, &Member::stage) > 0;
    }

    void settle(const std::set<std::uint32_t>& machines, std::optional<Stage> without) {
        settle_parts(lab_, machines, without);
        for (const auto& [machine, member] : members_by_machine(lab_)) {
            if (machines.contains(machine)) {
                Backend& backend = lab_.backend(*member);
                backend.await();
            }
        }
    }

    // Each has the names of all hosts.
    void settle_all(std::optional<Stage> without) {
        std::set<std::uint32_t> machines;
        for (const auto& [machine, member] : members_by_machine(lab_)) {
            machines.insert(machine);
        }
        settle(machines, without);
    }

    // Calls `visit` for each backend that runs and has an end of the wire, with that end's side.
    template <typename Visit>
    void at_each_backend(const Wire& wire, Visit visit) const {
        for (int side = 0; side < (crosses(wire) ? 2 : 1); ++side) {
            if (Backend& backend = lab_.backend(member_at(wire, side)); backend.process()) {
                visit(backend, side);
            }
        }
    }

    void connect(const std::vector<const Wire*>& wires) {
        std::map<Backend*, std::vector<LinkSetup>> setups;
        for (const Wire* wire : wires) {
            at_each_backend(*wire, [&](Backend& backend, int side) {
                LinkSetup near = memory_setup(lab_, *wire, side);
                LinkSetup far = memory_setup(lab_, *wire, 1 - side);
                if (crosses(*wire)) {
                    Timing& timing = near.timing;
                    timing.delay -= std::min(timing.delay, network_delay(*wire, side));
                    timing.jitter = std::min(timing.jitter, timing.delay);
                    far.timing = {};
                    far.machine = machine_at(*wire, 1 - side);
                }
                setups[&backend].insert(setups[&backend].end(), {near, far});
            });
        }
        const MemorySettings settings{buffer_bytes(lab_.state), lab_.state.options.count_hops};
        for (const auto& [backend, its_setups] : setups) {
            backend->client()->ask({Request::configure, 0, bytes_of(&settings, 1)});
            backend->dataplane().set_links(its_setups);
        }
    }

    void disconnect(const std::vector<const Wire*>& wires) {
        std::map<Backend*, Words> slots;
        for (const Wire* wire : wires) {
            at_each_backend(*wire, [&](Backend& backend, int /*side*/) {
                slots[&backend].push_back(lab_.slot(wire->ends[0]));
                slots[&backend].push_back(lab_.slot(wire->ends[1]));
            });
        }
        for (const auto& [backend, its_slots] : slots) {
            backend->dataplane().remove_links(its_slots);
        }
    }

    // What examine_part says of this member. Each machine is asked once.
    nlohmann::json report_on(const Member& member) {
        if (!member.has_namespace || !lab_.is_alive(member)) {
            return nlohmann::json::object();
        }
        nlohmann::json& report = reports_[member.machine];
        if (report.is_null()) {
            report = nlohmann::json::parse(
                lab_.shell(member.machine).ask({"examine", lab_.part_name(member.machine)}));
        }
        return report.value(std::to_string(member.host), nlohmann::json::object());
    }

    // By the end that has sent them: what went into a tunnel less what came out. The second is read
    // later, so a frame that is merely under way is not taken for lost.
    std::map<const WireEnd*, std::uint64_t> count_tunnel_losses() const {
        std::map<const WireEnd*, std::uint64_t> lost;
        for (const bool entering : {true, false}) {
            std::map<Backend*, std::pair<Words, std::vector<const WireEnd*>>> asked;
            for (const Wire& wire : lab_.state.wires) {
                if (!crosses(wire) || !lab_.is_alive(member_at(wire, 0)) ||
                    !lab_.is_alive(member_at(wire, 1))) {
                    continue;
                }
                at_each_backend(wire, [&](Backend& backend, int side) {
                    asked[&backend].first.push_back(lab_.slot(wire.ends[1 - side]));
                    asked[&backend].second.push_back(&wire.ends[entering ? side : 1 - side]);
                });
            }
            for (const auto& [backend, stand_ins] : asked) {
                auto sender = stand_ins.second.begin();
                for (const wp_counters& each : backend->dataplane().counters(stand_ins.first)) {
                    std::uint64_t& count = lost[*sender++];
                    count = entering ? each.received[0] + each.received[1]
                                     : count - std::min<std::uint64_t>(count,
                                                                       each.sent[0] + each.sent[1]);
                }
            }
        }
        std::erase_if(lost, [](const auto& each) { return each.second == 0; });
        return lost;
    }

    Lab& lab_;
    std::map<std::uint32_t, nlohmann::json> reports_;  // by machine
    std::optional<std::map<const WireEnd*, std::uint64_t>> tunnel_losses_;
};

}  // namespace

std::unique_ptr<Wiring> machines_wiring(Lab& lab) {
    return std::make_unique<MachinesWiring>(lab);
}

}  // namespace waypost::lab
