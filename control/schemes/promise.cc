#include "control/schemes/promise.h"

#include <fmt/core.h>

#include <algorithm>

#include "control/core/text.h"
#include "control/plan/labels.h"
#include "control/plan/tables.h"

namespace waypost {
namespace {

std::string excess(std::size_t count, std::size_t bound, const char* before, const char* after) {
    return count <= bound ? "" : fmt::format("{} {} {}, more than {}", before, count, after, bound);
}

// The promise's bounds on tables and addresses as clauses, and then its own.
std::vector<Clause> table_clauses(const Promise& promise) {
    std::vector<Clause> clauses;
    const auto add = [&](std::string text, std::size_t bound, std::size_t (*size)(const Routing&),
                         const char* before, const char* after) {
        clauses.push_back(at_each_node(std::move(text), [=](const Plan& plan, Node node) {
            return excess(size(plan.nodes[node]), bound, before, after);
        }));
    };
    if (const auto bound = promise.labels_a_link) {
        add("at most " + counted(*bound, "label") + " a link", *bound, most_labels_on_a_link,
            "has a link with", "labels");
    }
    if (const auto bound = promise.entries_a_node) {
        add(fmt::format("at most {} entries a node", *bound), *bound, entry_count, "has",
            "entries");
    }
    if (const auto bound = promise.address_words) {
        const auto words = [](const Routing& routing) { return 1 + routing.tail.size(); };
        add("addresses of at most " + counted(*bound, "word"), *bound, words, "has an address of",
            "words");
    }
    if (const auto bound = promise.address_bits) {
        const auto bits = [](const Routing& routing) { return routing.bits.size(); };
        add("addresses of at most " + counted(*bound, "bit"), *bound, bits, "has an address of",
            "bits");
    }
    clauses.insert(clauses.end(), promise.clauses.begin(), promise.clauses.end());
    return clauses;
}

}  // namespace

std::string promise_text(const Promise& promise) {
    std::vector<std::string> parts;
    if (promise.stretch) {
        parts.push_back(*promise.stretch == 1
                            ? "shortest routes"
                            : fmt::format("stretch at most {:g}", *promise.stretch));
    }
    if (promise.mean_stretch) {
        parts.push_back(fmt::format("mean stretch at most {:g}", *promise.mean_stretch));
    }
    if (promise.route_cost) {
        parts.push_back(fmt::format("no route costs more than {:g}", *promise.route_cost));
    }
    if (promise.neighborly) {
        parts.emplace_back("one hop to each neighbor");
    }
    if (!promise.waypoints.empty()) {
        parts.push_back("fewest hops between " + promise.waypoint_name);
    }
    if (promise.lookups) {
        parts.push_back("at most " + counted(*promise.lookups, "look-up") + " a route");
    }
    if (promise.header_words) {
        parts.push_back("headers of at most " + counted(*promise.header_words, "word"));
    }
    for (const Clause& clause : table_clauses(promise)) {
        parts.push_back(clause.text);
    }
    return parts.empty() ? "delivery" : joined(parts, "; ");
}

std::string table_breach(const Plan& plan, const Promise& promise) {
    for (const Clause& clause : table_clauses(promise)) {
        if (std::string breach = clause.breach(plan); !breach.empty()) {
            return breach;
        }
    }
    return "";
}

Clause at_each_node(std::string text, std::function<std::string(const Plan&, Node)> fault) {
    return {std::move(text), [fault = std::move(fault)](const Plan& plan) {
                for (const Node node : plan.graph.nodes()) {
                    if (const std::string found = fault(plan, node); !found.empty()) {
                        return plan.graph.id(node) + " " + found;
                    }
                }
                return std::string();
            }};
}

Clause entries_at_most(std::string text, std::function<std::size_t(const Plan&, Node)> bound) {
    return at_each_node(std::move(text), [bound = std::move(bound)](const Plan& plan, Node node) {
        return excess(entry_count(plan.nodes[node]), bound(plan, node), "has", "entries");
    });
}

Clause entries_at_most_degree_plus(std::size_t extra) {
    return entries_at_most(
        fmt::format("at most d + {} entries at a node of d links", extra),
        [extra](const Plan& plan, Node node) { return plan.graph.degree(node) + extra; });
}

Clause dense_addresses() {
    return at_each_node("addresses 0 to N-1", [](const Plan& plan, Node node) {
        const std::uint32_t address = plan.nodes[node].address.value;
        const std::size_t last = plan.graph.size() - 1;
        return address <= last ? "" : fmt::format("has the address {}, above {}", address, last);
    });
}

Clause every_link_labeled() {
    return at_each_node("every link labeled at both ends", [](const Plan& plan, Node node) {
        const std::vector<bool> labeled = labeled_ports(plan, node);
        const auto bare = std::find(labeled.begin() + 1, labeled.end(), false);
        if (bare == labeled.end()) {
            return std::string();
        }
        const Node neighbor = plan.graph.link(node, Port(bare - labeled.begin())).to;
        return "has no label on its link to " + plan.graph.id(neighbor);
    });
}

}  // namespace waypost
