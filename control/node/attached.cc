#include "control/node/attached.h"

#include <algorithm>
#include <numeric>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/fabric/admission.h"
#include "control/fabric/watcher.h"
#include "control/node/interfaces.h"
#include "control/plan/image.h"
#include "control/plan/plan_file.h"
#include "control/system/advice.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::node {
namespace {

// With room for larger plans to follow.
xdp::Capacity capacity_for(const State& state, const NodeImage& image) {
    std::uint32_t slots = state.edge.slot + 1;
    for (const Binding& binding : state.bindings) {
        slots = std::max(slots, binding.slot + 1);
    }
    const std::size_t words = 4 * xdp::words_needed({&image, 1});
    return {slots, state.host + 1, std::clamp<std::uint32_t>(words, 1 << 21, xdp::max_table_words)};
}

}  // namespace

std::optional<StateFolder> open_folder(Access access) {
    require_root("an attached node");
    return StateFolder::open("nodes", std::to_string(namespace_cookie()), access);
}

Images compile(const State& state, const Plan& plan) {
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
    const auto directory =
        std::make_shared<Words>(compiler.directory(hosts, admit(plan), state.subnets));
    return {{state.host, {state.host, compiler.image(node, slots), directory}}};
}

Attached Attached::open(Access access) {
    std::optional<StateFolder> folder = open_folder(access);
    if (!folder || !folder->has("state.json")) {
        throw InputError("no node is attached here; start one with {}",
                         own_advice("attach PLAN NODE"));
    }
    State state = parse_state(read_file(folder->file("state.json")));
    if (!state.complete) {
        throw Failure("the node is half attached; run {}", advice_to_end());
    }
    if (state.edge.slot == 0) {
        throw Failure("another version of waypost attached this node; run {}, and attach it again",
                      advice_to_end());
    }
    return {std::move(*folder), std::move(state)};
}

void Attached::save() const {
    write_atomically(folder_.file("state.json"), state_text(state));
}

std::string Attached::plan_path(std::uint8_t epoch) const {
    return folder_.file(epoch % 2 == 0 ? "even.plan" : "odd.plan");
}

Backend& Attached::backend() {
    if (!backend_) {
        backend_ =
            make_backend(state.plane, {folder_.path(), state.host, "node " + state.id,
                                       [id = state.program_id] { return xdp::Program::find(id); }});
    }
    return *backend_;
}

void Attached::start(std::span<const EpochImages> tables, Warnings& warnings) {
    const Provisions provisions{state.forwarder,
                                capacity_for(state, tables.front().images.at(state.host))};
    backend().restart(provisions, {state.host}, tables, [&] {
        // Recorded first, so that `node detach` knows the program on the interfaces for ours.
        state.program_id = backend().program_id();
        save();
        const Hold hold = backend().attach_all(
            interfaces_of(state), state.has_edge_device() ? 0 : state.edge_index, warnings);
        state.generic = hold.generic;
        state.traces_losses = hold.traces_losses;
        connect_links(state, backend(), warnings);
    });
    save();
    keep_watch();
}

void Attached::keep_watch() {
    WatchOrder order{.polls = true,
                     .hello_nanoseconds = state.udp_port != 0 ? state.hello_nanoseconds : 0};
    if (read_plan(plan_path(state.epoch)).is_protected() ||
        (state.has_next && read_plan(plan_path(state.next_epoch)).is_protected())) {
        WatchedNode& node = order.nodes.emplace_back(watched_node(backend()));
        for (const Binding& binding : state.bindings) {
            if (!binding.device.empty()) {
                node.links.push_back({binding.slot, binding.index});
            }
        }
    }
    waypost::keep_watch(folder_.path(), order);
}

void Attached::stop() {
    backend_.reset();
    Daemon::stop(Daemon::all_in(folder_.path()));
    strip_interfaces(state);
}

void Attached::remove() {
    stop();
    release_interfaces(state);
    folder_.remove();
}

}  // namespace waypost::node
