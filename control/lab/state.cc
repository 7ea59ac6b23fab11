#include "control/lab/state.h"

#include "control/system/state_json.h"

namespace waypost::lab {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Member, id, name, hostname, host, on_dpdk, edge_index, stage)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(WireEnd, host, number, index)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Wire, ends, down, avoided, loss, stage)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Generation, epoch, parts, hop_limit)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Options, dataplane, simd, mtu)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(State, token, options, phase, members, wires, current, next)

std::string state_text(const State& state) {
    return versioned_text(state);
}

State parse_state(const std::string& text) {
    return parse_versioned<State>(text, "lab", "run `waypost lab down`");
}

}  // namespace waypost::lab
