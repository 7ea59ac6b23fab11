#include "control/schemes/reroute.h"

#include <algorithm>
#include <unordered_map>

#include "control/core/error.h"
#include "control/schemes/interval/shortest.h"
#include "control/schemes/registry.h"

namespace waypost {
namespace {

// Nodes that the old plan does not know take the lowest free addresses.
void keep_addresses(const Plan& old, Plan& plan) {
    std::unordered_map<std::string, Address> by_id;
    std::vector<Address> taken;
    for (const Node node : old.graph.nodes()) {
        by_id[old.graph.id(node)] = old.nodes[node].address;
        taken.push_back(old.nodes[node].address);
    }
    std::ranges::sort(taken);
    std::uint32_t next_free = 0;
    for (const Node node : plan.graph.nodes()) {
        while (std::ranges::binary_search(taken, Address(next_free))) {
            ++next_free;
        }
        const auto found = by_id.find(plan.graph.id(node));
        plan.nodes[node].address = found != by_id.end() ? found->second : Address(next_free++);
    }
}

}  // namespace

Plan reroute(const Plan& old, const Graph& changed) {
    const Scheme& shortest = *known_scheme("shortest");
    const Scheme* scheme = known_scheme(old.scheme);
    if (scheme != nullptr && scheme != &shortest && scheme->applies(changed)) {
        Settings settings = settings_for(*scheme, old.settings);
        try {
            return make_plan(changed, scheme->name, settings);
        } catch (const InputError&) {
            // The node that the settings name as the root may be among those lost.
            if (settings.erase("root") == 0) {
                throw;
            }
            return make_plan(changed, scheme->name, settings);
        }
    }
    const Settings settings = settings_for(shortest, old.settings);
    if (old.kind != Kind::interval) {
        return make_plan(changed, shortest.name, settings);
    }
    Plan plan = blank_plan(changed, shortest, settings);
    keep_addresses(old, plan);
    fill_shortest_tables(plan);
    plan.memory[kept_numbering_key] = {1};
    return plan;
}

}  // namespace waypost
