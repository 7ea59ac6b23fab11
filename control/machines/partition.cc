#include "control/machines/partition.h"

#include <metis.h>

#include <algorithm>
#include <cstdio>
#include <numeric>

#include "control/core/child.h"
#include "control/core/error.h"
#include "control/topology/components.h"
#include "control/topology/lookup.h"
#include "dataplane/abi/messages.h"

namespace waypost {
namespace {

using Placement = NodeMap<std::uint32_t>;

std::vector<Node> nodes_named(const Graph& graph, const std::string& text) {
    try {
        return {find_node(graph, text)};
    } catch (const InputError&) {
        return find_nodes(graph, text);
    }
}

Placement pinned_nodes(const Graph& graph, const std::vector<Machine>& machines, bool strictly) {
    Placement pinned(graph.size(), no_machine);
    for (std::uint32_t number = 0; number < machines.size(); ++number) {
        const std::string& name = machines[number].name;
        for (const std::string& text : machines[number].pinned) {
            std::vector<Node> nodes;
            try {
                nodes = nodes_named(graph, text);
            } catch (const InputError& error) {
                if (strictly) {
                    throw InputError("in the waypost_nodes of {}: {}", name, error.what());
                }
            }
            for (const Node node : nodes) {
                if (pinned[node] != no_machine && pinned[node] != number) {
                    throw InputError("node {} is pinned to both {} and {}; keep one",
                                     graph.id(node), machines[pinned[node]].name, name);
                }
                pinned[node] = number;
            }
        }
    }
    return pinned;
}

// A node weighs as much as its ports, which is what its memory and its traffic go by.
std::vector<idx_t> cut_by_metis(const Graph& graph, const std::vector<Machine>& machines) {
    std::vector<idx_t> starts = {0};
    std::vector<idx_t> neighbors;
    std::vector<idx_t> weights;
    for (const Node node : graph.nodes()) {
        for (const Link& link : graph.links(node)) {
            neighbors.push_back(static_cast<idx_t>(link.to.value));
        }
        starts.push_back(static_cast<idx_t>(neighbors.size()));
        weights.push_back(static_cast<idx_t>(1 + graph.degree(node)));
    }
    double total = 0;
    for (const Machine& machine : machines) {
        total += machine.weight;
    }
    std::vector<real_t> shares;
    for (const Machine& machine : machines) {
        shares.push_back(static_cast<real_t>(machine.weight / total));
    }
    idx_t options[METIS_NOPTIONS];
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_SEED] = 1;
    options[METIS_OPTION_UFACTOR] = 30;
    options[METIS_OPTION_NCUTS] = graph.size() <= 10000 ? 10 : 1;
    auto nodes = static_cast<idx_t>(graph.size());
    auto parts = static_cast<idx_t>(machines.size());
    idx_t constraints = 1;
    idx_t crossing = 0;
    std::vector<idx_t> found(graph.size());
    // The other method leaves parts of a small graph empty.
    const auto cut = graph.size() <= 10000 ? METIS_PartGraphRecursive : METIS_PartGraphKway;
    const int status =
        cut(&nodes, &constraints, starts.data(), neighbors.data(), weights.data(), nullptr, nullptr,
            &parts, shares.data(), nullptr, options, &crossing, found.data());
    return status == METIS_OK ? found : std::vector<idx_t>();
}

Placement first_placement(const Graph& graph, const std::vector<Machine>& machines) {
    Placement placed(graph.size());
    if (machines.size() == 1 || graph.size() <= machines.size()) {
        for (const Node node : graph.nodes()) {
            placed[node] = node.value % machines.size();
        }
        return placed;
    }
    // METIS prints its complaints, and exits when memory runs out.
    const std::vector<idx_t> parts = items_of<idx_t>(run_in_child([&] {
                                                         close(STDOUT_FILENO);
                                                         const auto cut =
                                                             cut_by_metis(graph, machines);
                                                         return bytes_of(cut.data(), cut.size());
                                                     }).value_or(""));
    if (parts.size() != graph.size()) {
        throw Failure("METIS cannot cut this topology into {} parts; try fewer machines",
                      machines.size());
    }
    std::ranges::copy(parts, placed.begin());
    return placed;
}

// METIS knows no pins. But machines of equal weight may swap their parts, so that each gets the
// one with most of its pinned nodes.
void follow_pins(Placement& placed, const Placement& pinned, const std::vector<Machine>& machines) {
    std::vector<bool> settled(machines.size());
    for (std::uint32_t machine = 0; machine < machines.size(); ++machine) {
        std::vector<std::size_t> votes(machines.size());
        for (Node node(0); node.value < placed.size(); ++node.value) {
            const std::uint32_t part = placed[node];
            const bool may_swap =
                !settled[part] && machines[part].weight == machines[machine].weight;
            votes[part] += pinned[node] == machine && may_swap ? 1 : 0;
        }
        const auto best = std::ranges::max_element(votes);
        if (*best == 0) {
            continue;
        }
        const std::uint32_t other = best - votes.begin();
        for (std::uint32_t& part : placed) {
            part = part == machine ? other : part == other ? machine : part;
        }
        settled[machine] = true;
    }
}

void place_beside_neighbors(const Graph& graph, const std::vector<Machine>& machines,
                            Placement& placed) {
    std::vector<double> loads(machines.size());
    std::vector<Node> reached;
    const auto count_in = [&](Node node) {
        loads[placed[node]] +=
            static_cast<double>(1 + graph.degree(node)) / machines[placed[node]].weight;
        reached.push_back(node);
    };
    for (const Node node : graph.nodes()) {
        if (placed[node] != no_machine) {
            count_in(node);
        }
    }
    const auto place = [&](Node node) {
        // Among machines with equally many of its neighbors, the one with the least load.
        std::vector<std::pair<std::size_t, double>> merits;
        for (const double load : loads) {
            merits.emplace_back(0, -load);
        }
        for (const Link& link : graph.links(node)) {
            if (placed[link.to] != no_machine) {
                ++merits[placed[link.to]].first;
            }
        }
        placed[node] = std::ranges::max_element(merits) - merits.begin();
        count_in(node);
    };
    for (std::size_t next = 0; next < reached.size(); ++next) {
        for (const Link& link : graph.links(reached[next])) {
            if (placed[link.to] == no_machine) {
                place(link.to);
            }
        }
    }
    for (const Node node : graph.nodes()) {
        if (placed[node] == no_machine) {
            place(node);
        }
    }
}

}  // namespace

Placement share_out(const Graph& graph, const std::vector<Machine>& machines, Placement kept) {
    const bool is_new =
        std::ranges::all_of(kept, [](std::uint32_t each) { return each == no_machine; });
    const Placement pinned = pinned_nodes(graph, machines, is_new);
    Placement placed = is_new ? first_placement(graph, machines) : kept;
    if (is_new) {
        follow_pins(placed, pinned, machines);
    }
    for (const Node node : graph.nodes()) {
        if (kept[node] == no_machine && pinned[node] != no_machine) {
            placed[node] = pinned[node];
        }
    }
    place_beside_neighbors(graph, machines, placed);
    return placed;
}

}  // namespace waypost
