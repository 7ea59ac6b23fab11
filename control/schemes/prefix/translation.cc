#include "control/schemes/prefix/translation.h"

#include <algorithm>

#include "control/core/error.h"
#include "control/core/memory.h"
#include "control/core/text.h"
#include "control/schemes/interval/shortest.h"

namespace waypost {
namespace {

constexpr const char* next_address_key = "next-address";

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

void refuse_join(const Plan& plan, const Change& change) {
    if (change.operation == Operation::join) {
        throw CannotAbsorb("two plans of the scheme {} cannot be joined without renaming one",
                           plan.scheme);
    }
}

void edit_translated(Plan& plan, const Change& change) {
    refuse_join(plan, change);
    // The counter outlives the node with the last name, so that no name is given twice.
    std::vector<std::int64_t>& counter = plan.memory[next_address_key];
    counter.resize(1);
    counter[0] = std::clamp<std::int64_t>(counter[0], 0, INT32_MAX);
    for (Routing& routing : plan.nodes) {
        routing = {.address = address_of_name(routing.bits)};
        counter[0] = std::max<std::int64_t>(counter[0], routing.address.value + 1);
    }
    change_topology(plan, change);
    if (change.operation == Operation::add_node) {
        plan.nodes[Node(plan.graph.size() - 1)].address = Address(counter[0]++);
    }
    fill_shortest_tables(plan);
    translate_intervals(plan);
}

std::size_t longest_unary_name(const Plan& plan) {
    const auto counter = plan.memory.find(next_address_key);
    const bool edited = counter != plan.memory.end() && !counter->second.empty();
    const std::int64_t given =
        edited ? std::clamp<std::int64_t>(counter->second[0], 0, INT32_MAX) : 0;
    return std::max<std::size_t>(plan.graph.size(), given) + 1;
}

}  // namespace waypost
