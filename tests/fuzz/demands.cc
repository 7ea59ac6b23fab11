// Any bytes are either refused as bad input, or give a sound traffic matrix.
#include "control/demands/demands.h"

#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "control/core/error.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace waypost;
    Graph graph;
    for (const char* id : {"a", "b", "c", "0", "1"}) {
        graph.add_node({id, "town"});
    }
    Demands demands;
    try {
        // One input in eight asks for its second line.
        demands =
            parse_demands({data, data + size}, "input", graph, {.line = size % 8 == 7 ? 2U : 0U});
    } catch (const InputError&) {
        return 0;
    }
    for (const auto& [from, to, rate] : demands.list) {
        if (from == to || from.value >= graph.size() || to.value >= graph.size() || !(rate > 0)) {
            std::abort();
        }
    }
    if (demands.list.empty() || !std::isfinite(demands.total() * demands.unit.bits)) {
        std::abort();
    }
    return 0;
}
