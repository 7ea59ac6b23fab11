// What tests of failover share.
#pragma once

#include <vector>

#include "control/plan/detours.h"

namespace waypost::test {

inline Plan with_detours(Plan plan) {
    protect(plan);
    return plan;
}

// Each with its lower node first.
inline std::vector<Cut> links_in(const Graph& graph) {
    std::vector<Cut> links;
    for (const Node node : graph.nodes()) {
        for (const Link& link : graph.links(node)) {
            if (node < link.to) {
                links.emplace_back(node, link.to);
            }
        }
    }
    return links;
}

}  // namespace waypost::test
