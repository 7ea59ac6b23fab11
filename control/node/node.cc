#include "control/node/node.h"

#include <sys/socket.h>

#include <algorithm>
#include <numeric>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/fabric/admission.h"
#include "control/fabric/host.h"
#include "control/plan/image.h"
#include "control/plan/plan_file.h"
#include "control/system/process.h"
#include "control/system/state_folder.h"

namespace waypost::node {
namespace {

// Named after the cookie of the network namespace, which no later one repeats.
std::optional<StateFolder> open_folder(Access access) {
    require_root("an attached node");
    const Descriptor probe(checked(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), "make a socket"));
    std::uint64_t cookie = 0;
    socklen_t length = sizeof cookie;
    checked(getsockopt(probe.get(), SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &length),
            "identify this network namespace, which needs Linux 6.1");
    return StateFolder::open("nodes", std::to_string(cookie), access);
}

// A checked plan, compiled for the node.
NodeImage compile(const State& state, const Plan& plan, std::uint32_t hop_limit) {
    const Node node(state.host);
    if (state.host >= plan.graph.size() || plan.graph.id(node) != state.id) {
        throw InputError(
            "this plan does not have node {} in place {}, which fixes its IP addresses; "
            "detach it, and attach it with the new plan",
            state.id, state.host);
    }
    Words slots;
    for (const Link& link : plan.graph.links(node)) {
        const auto binding = std::find_if(
            state.bindings.begin(), state.bindings.end(),
            [&](const Binding& each) { return each.neighbor == plan.graph.id(link.to); });
        if (binding == state.bindings.end()) {
            throw InputError(
                "this plan has a link to {}, which has no device here; detach the node, "
                "and attach it with a --port for that link",
                plan.graph.id(link.to));
        }
        slots.push_back(binding->slot);
    }
    NodeMap<std::uint32_t> hosts(plan.graph.size());
    std::iota(hosts.begin(), hosts.end(), 0);
    const ImageCompiler compiler(plan);
    return {state.host, compiler.image(node, slots),
            std::make_shared<Words>(compiler.directory(hosts, hop_limit))};
}

class Attached {
public:
    Attached(StateFolder folder, State initial)
        : state(std::move(initial)), folder_(std::move(folder)) {}

    static Attached open(Access access) {
        std::optional<StateFolder> folder = open_folder(access);
        if (!folder || !folder->has("state.json")) {
            throw InputError("no node is attached here; start one with `waypost node attach`");
        }
        State state = parse_state(read_file(folder->file("state.json")));
        if (!state.complete) {
            throw Failure("the node is half attached; run `waypost node detach`");
        }
        return {std::move(*folder), std::move(state)};
    }

    State state;

    void save() const { write_atomically(folder_.file("state.json"), state_text(state)); }
    std::string plan_path(std::uint8_t epoch) const {
        return folder_.file(epoch % 2 == 0 ? "even.plan" : "odd.plan");
    }
    Forwarder forwarder() const { return {folder_.path(), state.host}; }
    bool is_alive() const { return !state.on_dpdk || forwarder().is_ready(); }

    std::unique_ptr<Dataplane> dataplane() const {
        if (state.on_dpdk) {
            return dpdk_dataplane({forwarder().socket_path(), "node " + state.id});
        }
        std::optional<xdp::Program> program = xdp::Program::find(state.program_id);
        if (!program) {
            throw Failure(
                "the node's XDP program is gone; run `waypost node detach`, then attach it");
        }
        return xdp_dataplane(std::move(*program));
    }

    // Starts the data plane on interfaces that are free of it, with the current epoch.
    void start(const NodeImage& image, Warnings& warnings) {
        claim_interfaces(state);
        if (state.on_dpdk) {
            forwarder().start(state.forwarder);
            forwarder().await();
        } else {
            const xdp::Program program = xdp::Program::load(capacity_for(image));
            state.program_id = program.id();
            save();
            attach_program(state, program.descriptor(), warnings);
        }
        const std::unique_ptr<Dataplane> running = dataplane();
        running->install(state.epoch, {&image, 1});
        running->activate(state.epoch);
        connect_links(state, *running, warnings);
        greet_neighbors(state);
        if (state.on_dpdk) {
            forwarder().mark_ready();
        }
    }

    void remove() const {
        Forwarder::stop({forwarder()});
        release_interfaces(state);
        folder_.remove();
    }

private:
    // With room for larger plans to follow.
    xdp::Capacity capacity_for(const NodeImage& image) const {
        std::uint32_t slots = state.edge_index + 1;
        for (const Binding& binding : state.bindings) {
            slots = std::max(slots, binding.slot + 1);
        }
        const std::size_t words = 4 * xdp::words_needed({&image, 1});
        return {slots, state.host + 1,
                std::clamp<std::uint32_t>(words, 1 << 21, xdp::max_table_words)};
    }

    StateFolder folder_;
};

void restart(Attached& node) {
    const Plan plan = read_plan(node.plan_path(node.state.epoch));
    Forwarder::stop({node.forwarder()});
    node.state.has_next = false;
    node.save();
    Warnings known;
    node.start(compile(node.state, plan, admit(plan)), known);
}

}  // namespace

State attach(const Plan& plan, const Request& request, Warnings& warnings) {
    Attached node(open_folder(Access::create).value(), {});
    if (Netlink().find(host_interface) || std::filesystem::exists(node.plan_path(0)) ||
        std::filesystem::exists(node.plan_path(1))) {
        throw InputError(
            "a node is attached here already; change it with `waypost node apply`, or "
            "end it with `waypost node detach`");
    }
    try {
        State bound = bind(plan, request);
        const NodeImage image = compile(bound, plan, admit(plan));
        catch_interruptions();
        node.state = std::move(bound);
        save_plan(plan, node.plan_path(node.state.epoch));
        node.save();
        Netlink netlink;
        create_host_interface(netlink, {node.state.host, node.state.mtu}, node.state.edge_index);
        node.start(image, warnings);
        node.state.complete = true;
        node.save();
    } catch (...) {
        node.remove();
        throw;
    }
    return node.state;
}

Applied apply(const Plan& plan, Stage stage) {
    Attached node = Attached::open(Access::change);
    State& state = node.state;
    const NodeImage image = compile(state, plan, admit(plan));
    const bool restarted = !node.is_alive();
    if (restarted) {
        restart(node);
    }
    // Repeating a command must not move this node's epoch past that of the others.
    if (plan == read_plan(node.plan_path(state.epoch))) {
        return {state, false, restarted};
    }
    const std::uint8_t next = state.epoch + 1;
    const bool installed = state.has_next && plan == read_plan(node.plan_path(next));
    if (!installed && stage == Stage::switch_over) {
        throw InputError("this plan is not installed here; run with `--stage install` first");
    }
    if (!installed) {
        state.has_next = false;
        node.save();
        save_plan(plan, node.plan_path(next));
        node.dataplane()->install(next, {&image, 1});
        state.has_next = true;
    }
    node.save();
    if (stage != Stage::install) {
        node.dataplane()->activate(next);
        state.epoch = next;
        state.has_next = false;
        node.save();
    }
    return {state, !installed || stage != Stage::install, restarted};
}

NodeStatistics statistics() {
    const Attached node = Attached::open(Access::read);
    const Graph graph = read_plan(node.plan_path(node.state.epoch)).graph;
    const Node self(node.state.host);
    NodeStatistics found{node.state.id, graph.name(self), Subnets().ipv4_of(node.state.host),
                         node.is_alive()};
    if (!found.alive) {
        return found;
    }
    const std::unique_ptr<Dataplane> dataplane = node.dataplane();
    Netlink netlink;
    const auto add_port = [&](const std::string& peer, std::uint32_t slot,
                              const std::string& device) {
        found.ports.emplace_back(found.ports.size(), peer, dataplane->counters({&slot, 1})[0])
            .add_driver_drops(netlink, device);
    };
    add_port("", edge_slot(node.state), edge_interface);
    std::vector<std::string> counted;
    for (const Link& link : graph.links(self)) {
        for (const Binding& binding : node.state.bindings) {
            if (binding.neighbor == graph.id(link.to)) {
                const bool shared = std::count(counted.begin(), counted.end(), binding.device) > 0;
                add_port(binding.neighbor, binding.slot, shared ? "" : binding.device);
                counted.push_back(binding.device);
            }
        }
    }
    return found;
}

bool detach() {
    std::optional<StateFolder> folder = open_folder(Access::change);
    if (!folder) {
        return false;
    }
    State state =
        folder->has("state.json") ? parse_state(read_file(folder->file("state.json"))) : State();
    const bool was_attached = !state.id.empty();
    Attached(std::move(*folder), std::move(state)).remove();
    return was_attached;
}

}  // namespace waypost::node
