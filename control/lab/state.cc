#include "control/lab/state.h"

#include <nlohmann/json.hpp>

#include "control/core/error.h"

namespace waypost::lab {

constexpr int state_version = 1;

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Member, id, name, hostname, host, on_dpdk, edge_index, stage)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(WireEnd, host, number, index)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Wire, ends, down, avoided, loss, stage)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Generation, epoch, parts, hop_limit)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Options, dataplane, simd, mtu)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(State, token, options, phase, members, wires, current, next)

std::string state_text(const State& state) {
    nlohmann::json value = state;
    value["version"] = state_version;
    return value.dump();
}

State parse_state(const std::string& text) {
    try {
        const nlohmann::json value = nlohmann::json::parse(text);
        if (value.at("version") == state_version) {
            return value.get<State>();
        }
    } catch (const nlohmann::json::exception&) {
        throw Failure("the lab's state is damaged; run `waypost lab down`, then bring it up again");
    }
    throw Failure("a newer waypost made this lab; use that one, or run `waypost lab down`");
}

}  // namespace waypost::lab
