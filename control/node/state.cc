#include "control/node/state.h"

#include <algorithm>

#include "control/system/advice.h"
#include "control/system/state_json.h"

namespace waypost {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ForwarderOptions, simd, workers, busy_poll, pci_devices, eal)

namespace node {

// A field that an earlier version did not write keeps its default, so its nodes can be detached.
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Binding, neighbor, device, index, was_up, mtu, slot,
                                                own_mac, peer_mac, own_ip, peer_ip, gateway_ip,
                                                took_all_multicast, lost_before, kernel_mtus)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(State, id, host, forwarder, udp_port, bindings,
                                                edge, subnets, mtu, edge_index, program_id, generic,
                                                traces_losses, complete, epoch, has_next,
                                                next_epoch, epoch_file, hello_nanoseconds)

std::vector<Binding*> State::connected() {
    std::vector<Binding*> found = {&edge};
    for (Binding& binding : bindings) {
        found.push_back(&binding);
    }
    std::erase_if(found, [](const Binding* each) { return each->device.empty(); });
    return found;
}

std::vector<Binding> State::devices() const {
    std::vector<Binding> found;
    const auto add = [&](const Binding& binding) {
        if (!binding.device.empty() &&
            std::ranges::count(found, binding.device, &Binding::device) == 0) {
            found.push_back(binding);
        }
    };
    std::ranges::for_each(bindings, add);
    add(edge);
    return found;
}

std::string state_text(const State& state) {
    nlohmann::json fields = state;
    fields["on_dpdk"] = state.plane == Plane::dpdk;
    return versioned_text(fields, 1);
}

State parse_state(const std::string& text) {
    const std::string cure = "run " + advice_to_end() + ", and attach it again";
    State state = parse_versioned<State>(text, 1, "attached node", cure);
    if (state.id.empty()) {
        throw Failure("the state of the attached node is damaged; {}", cure);
    }
    state.plane = nlohmann::json::parse(text)["on_dpdk"] == true ? Plane::dpdk : Plane::xdp;
    return state;
}

}  // namespace node
}  // namespace waypost
