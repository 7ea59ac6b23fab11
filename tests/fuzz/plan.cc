// Any bytes are either refused as bad input, or give a plan whose tables can be followed and that
// survives being written in both forms.
#include <zlib.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "control/core/error.h"
#include "control/plan/plan_file.h"
#include "control/plan/route.h"

namespace {

using namespace waypost;

// Otherwise no mutation of a binary plan would get past its checksum.
void mend_frame(std::string& bytes) {
    constexpr std::size_t length_offset = 12;
    constexpr std::size_t head_bytes = 20;
    constexpr std::size_t checksum_bytes = 4;
    if (!is_binary_plan(bytes) || bytes.size() < head_bytes + checksum_bytes) {
        return;
    }
    const auto store = [&](std::size_t offset, std::size_t count, std::uint64_t value) {
        for (std::size_t index = 0; index < count; ++index) {
            bytes[offset + index] = static_cast<char>(value >> (8 * index));
        }
    };
    const std::size_t checked = bytes.size() - checksum_bytes;
    store(length_offset, head_bytes - length_offset, checked - head_bytes);
    store(checked, checksum_bytes,
          crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), checked));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    std::string bytes(data, data + size);
    mend_frame(bytes);
    Plan plan;
    try {
        plan = parse_plan(bytes, "input");
    } catch (const InputError&) {
        return 0;
    }
    const NodeRange some_nodes(std::min<std::size_t>(plan.graph.size(), 6));
    for (const Node from : some_nodes) {
        for (const Node to : some_nodes) {
            follow(plan, from, to, static_cast<std::uint16_t>(size));
        }
    }
    // JSON has neither the numbers of groups nor an action's unused fields, so texts are compared.
    const std::string json = plan_to_json(plan);
    if (plan_from_binary(plan_to_binary(plan)) != plan ||
        plan_to_json(plan_from_json(json)) != json) {
        std::abort();
    }
    return 0;
}
