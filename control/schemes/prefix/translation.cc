#include "control/schemes/prefix/translation.h"

#include "control/core/error.h"
#include "control/core/memory.h"
#include "control/core/text.h"

namespace waypost {
namespace {

Bits stem(Address address) {
    Bits bits(address.value + 1, '0');
    bits.front() = '1';
    return bits;
}

Bits name_of(Address address) {
    return address == Address(0) ? stem(address) : stem(address) + '1';
}

std::string shortage_for(std::size_t nodes, std::size_t entries) {
    const std::string shortage =
        memory_shortage(static_cast<double>(nodes + entries) * static_cast<double>(nodes) / 2);
    return shortage.empty() ? ""
                            : "with its unary names it " + shortage + "; use --scheme shortest";
}

}  // namespace

void translate_intervals(Plan& plan) {
    std::size_t entries = 0;
    for (const Routing& routing : plan.nodes) {
        entries += routing.table.size();
    }
    if (const std::string shortage = shortage_for(plan.graph.size(), entries); !shortage.empty()) {
        throw NotApplicable("the scheme {} does not apply: {}", plan.scheme, shortage);
    }
    for (Routing& routing : plan.nodes) {
        Routing translated = {.bits = name_of(routing.address)};
        const Table& table = routing.table;
        const Address lowest_other(routing.address == Address(0) ? 1 : 0);
        // The interval that wraps around needs the empty prefix too, or that alone if it is all.
        if (table.size() == 1 || (table.size() > 1 && table.front().from > lowest_other)) {
            translated.prefixes.push_back({"", table.back().action.port()});
        }
        if (table.size() > 1) {
            for (const Entry& entry : table) {
                translated.prefixes.push_back({stem(entry.from), entry.action.port()});
            }
        }
        routing = std::move(translated);
    }
}

Address address_of_name(const Bits& name) {
    const Address address(name.size() < 2 ? 0 : name.size() - 2);
    if (name != name_of(address)) {
        throw InputError(
            "the name '{}' is not one that this scheme gives; label the topology afresh",
            excerpt(name));
    }
    return address;
}

std::string unary_names_obstacle(const Graph& graph) {
    return shortage_for(graph.size(), graph.link_count());
}

}  // namespace waypost
