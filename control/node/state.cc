#include "control/node/state.h"

#include "control/system/state_json.h"

namespace waypost {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ForwarderOptions, simd, workers, busy_poll, pci_devices, eal)

namespace node {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Binding, neighbor, device, index, was_up, mtu, slot, own_mac,
                                   peer_mac, own_ip, peer_ip, gateway_ip)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(State, id, host, on_dpdk, forwarder, udp_port, bindings, mtu,
                                   edge_index, program_id, generic, complete, epoch, has_next)

std::string state_text(const State& state) {
    return versioned_text(state, 1);
}

State parse_state(const std::string& text) {
    return parse_versioned<State>(text, 1, "attached node", "restart the machine to clear it");
}

}  // namespace node
}  // namespace waypost
