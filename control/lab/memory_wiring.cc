// One DPDK forwarder for all nodes, with links in its memory. Only a node that runs programs has a
// namespace, whose host interface is a TAP device of that forwarder.
#include "control/lab/capacity.h"
#include "control/lab/guests.h"
#include "control/lab/shapes.h"
#include "control/lab/wiring.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

class MemoryWiring final : public Wiring {
public:
    explicit MemoryWiring(Lab& lab) : lab_(lab), any_(lab.state.members.front()) {}

    void reserve_room(const Images& images) override { reserve_memory_room(lab_, images); }

    void build() override {
        const bool fresh = !lab_.forwarder(any_).process();
        if (fresh) {
            start_forwarder();
        }
        for (const Member& member : lab_.state.members) {
            throw_if_interrupted();
            if (member.stage == Stage::joining && member.has_namespace) {
                create_node_namespace(lab_.namespace_of(member.host));
            }
        }
        connect(fresh);
    }

    void dismantle(Stage stage) override {
        Words slots;
        std::vector<std::string> namespaces;
        for (const Member& member : lab_.state.members) {
            if (member.stage == stage) {
                slots.push_back(lab_.edge_slot(member));
                if (member.has_namespace) {
                    namespaces.push_back(lab_.namespace_of(member.host));
                }
            }
        }
        for (const Wire& wire : lab_.state.wires) {
            if (wire.stage == stage) {
                slots.insert(slots.end(), {lab_.slot(wire.ends[0]), lab_.slot(wire.ends[1])});
            }
        }
        if (!slots.empty() && lab_.is_alive(any_)) {
            lab_.dataplane(any_).remove_links(slots);
        }
        vacate_namespaces(namespaces, lab_.folder());
    }

    void restart(Members /*members*/) override {
        start_forwarder();
        connect(true);
    }

    void update_wire(const Wire& wire) override {
        configure();
        lab_.dataplane(any_).set_links(std::array{setup_of(wire, 0), setup_of(wire, 1)});
    }

    std::unique_ptr<HostFrames> frames(Members /*members*/) override {
        return forwarder_frames(lab_.client(any_));
    }

    void add_driver_drops(const Member& member, std::span<const WireEnd* const> /*ends*/,
                          std::vector<PortStatistics>& ports) override {
        if (member.has_namespace) {
            const InNamespace there(lab_.namespace_of(member.host));
            if (const auto tap = Netlink().find(host_interface); tap && tap->transmit_drops != 0) {
                ports[0].drops["driver"] = tap->transmit_drops;
            }
        }
    }

private:
    void start_forwarder() const {
        const Options& options = lab_.state.options;
        // Its frames lie in memory of its own, so DPDK needs hardly any.
        lab_.forwarder(any_).start({.simd = options.simd,
                                    .workers = options.workers,
                                    .busy_poll = options.busy_poll,
                                    .eal = {"-m", "32"}});
    }

    void configure() const {
        const MemorySettings settings{buffer_bytes(lab_.state), lab_.state.options.count_hops};
        lab_.client(any_).ask({Request::configure, 0, bytes_of(&settings, 1)});
    }

    LinkSetup setup_of(const Wire& wire, int side) const {
        LinkSetup setup = wire_setup(lab_, wire, side);
        setup.far_slot = lab_.slot(wire.ends[1 - side]);
        setup.shape = with_queue(wire.shape, lab_.state.options.mtu);
        return setup;
    }

    LinkSetup setup_of(const Member& member) const {
        LinkSetup setup =
            edge_setup(member.host, lab_.edge_slot(member), 0, lab_.state.options.mtu);
        setup.device = member.has_namespace ? std::string(tap_prefix) +
                                                  namespace_path(lab_.namespace_of(member.host))
                                            : "";
        return setup;
    }

    // Gives the forwarder all links, or those that are joining.
    void connect(bool all) {
        lab_.forwarder(any_).await();
        configure();
        std::vector<LinkSetup> setups;
        setups.reserve(all ? lab_.state.members.size() + 2 * lab_.state.wires.size() : 0);
        for (const Member& member : lab_.state.members) {
            if (all || member.stage == Stage::joining) {
                setups.push_back(setup_of(member));
            }
        }
        for (const Wire& wire : lab_.state.wires) {
            if (all || wire.stage == Stage::joining) {
                setups.push_back(setup_of(wire, 0));
                setups.push_back(setup_of(wire, 1));
            }
        }
        if (!setups.empty()) {
            lab_.dataplane(any_).set_links(setups);
        }
        for (const Member& member : lab_.state.members) {
            throw_if_interrupted();
            if (member.has_namespace && (all || member.stage == Stage::joining)) {
                const InNamespace there(lab_.namespace_of(member.host));
                Netlink netlink;
                configure_host_interface(netlink, host_of(lab_, member));
            }
        }
    }

    Lab& lab_;
    const Member any_;  // stands for all, since they share the forwarder
};

}  // namespace

std::unique_ptr<Wiring> memory_wiring(Lab& lab) {
    return std::make_unique<MemoryWiring>(lab);
}

}  // namespace waypost::lab
