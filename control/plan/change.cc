#include "control/plan/change.h"

#include <algorithm>
#include <set>

#include "control/core/text.h"
#include "control/topology/components.h"
#include "control/topology/limits.h"
#include "control/topology/lookup.h"

namespace waypost {
namespace {

std::set<std::string_view> ids_of(const Graph& graph) {
    std::set<std::string_view> ids;
    for (const Node node : graph.nodes()) {
        ids.insert(graph.id(node));
    }
    return ids;
}

std::string free_prefix(const Graph& graph, const Graph& other) {
    const std::set<std::string_view> taken = ids_of(graph);
    const std::set<std::string_view> wanted = ids_of(other);
    std::string prefix;
    const auto collides = [&](std::string_view id) {
        return taken.contains(prefix + std::string(id));
    };
    for (std::size_t attempt = 1; std::ranges::any_of(wanted, collides); ++attempt) {
        prefix = attempt == 1 ? "b." : fmt::format("b{}.", attempt);
    }
    return prefix;
}

void append_graph(Graph& graph, const Graph& other) {
    const std::string prefix = free_prefix(graph, other);
    const std::size_t offset = graph.size();
    NodeMap<std::vector<Link>> links;
    for (const Node node : graph.nodes()) {
        links.push_back({graph.links(node).begin(), graph.links(node).end()});
    }
    NodeMap<Node> places;
    for (const Node node : other.nodes()) {
        Identity identity = other.identity(node);
        identity.id = prefix + identity.id;
        const Node added = graph.add_node(std::move(identity));
        places.push_back(added);
        links.push_back({});
        for (const Link& link : other.links(node)) {
            links[added].push_back({Node(offset + link.to.value), link.back, link.cost});
        }
    }
    graph.assign_links(std::move(links));
    graph.link_attributes().add(other.link_attributes(), places);
    graph.set_drawing(graph.is_drawing() || other.is_drawing());
}

void forget_port(Routing& routing, Port gone) {
    const auto follow = [&](std::uint32_t& port) { port -= port > gone.value ? 1 : 0; };
    std::erase_if(routing.prefixes, [&](const PrefixEntry& entry) { return entry.port == gone; });
    for (PrefixEntry& entry : routing.prefixes) {
        follow(entry.port.value);
    }
    std::erase_if(routing.table,
                  [&](const Entry& entry) { return entry.action == Action::send(gone); });
    for (Entry& entry : routing.table) {
        if (entry.action.verb == Verb::send) {
            follow(entry.action.value);
        }
    }
    for (std::vector<Port>& group : routing.groups) {
        std::erase(group, gone);
        for (Port& port : group) {
            follow(port.value);
        }
    }
}

void check_new_node(const Graph& graph, const std::string& id) {
    if (id.empty() || id.size() > max_name_bytes || printable(id) != id) {
        throw InputError("the id of a new node is 1 to {} bytes of printable UTF-8",
                         max_name_bytes);
    }
    for (const Node node : graph.nodes()) {
        if (graph.id(node) == id || graph.name(node) == id) {
            throw InputError("there is already a node '{}'; choose another id, or use add-link",
                             id);
        }
    }
}

void check_link(const Graph& graph, const Change& change) {
    const bool exists = graph.port_to(change.nodes[0], change.nodes[1]) != no_port;
    if (exists == (change.operation == Operation::add_link)) {
        throw InputError("{} and {} {}", describe_node(graph, change.nodes[0]),
                         describe_node(graph, change.nodes[1]),
                         exists ? "are linked already; set-cost changes the cost"
                                : "are not linked; `waypost show` lists a node's ports");
    }
}

void check_stays_connected(const Graph& graph, const Change& change) {
    Graph rest = graph;
    change_graph(rest, change);
    if (rest.size() == 0) {
        throw InputError("the last node cannot be removed");
    }
    const std::vector<std::vector<Node>> parts = components(rest);
    if (parts.size() > 1) {
        throw InputError("this would disconnect the network and cut off {}; add another link first",
                         describe_node(rest, parts.back().front()));
    }
}

}  // namespace

bool adds_bridge(const Change& change) {
    return change.operation == Operation::join ||
           (change.operation == Operation::add_node && change.nodes.size() == 1);
}

void check_change(const Graph& graph, const Change& change) {
    if (!is_valid_cost(change.cost)) {
        throw InputError("a cost is a finite number from 0 to {}, not {}", max_cost, change.cost);
    }
    const Operation operation = change.operation;
    if (operation != Operation::join &&
        std::set(change.nodes.begin(), change.nodes.end()).size() < change.nodes.size()) {
        throw InputError("the same node is named twice; links join different nodes, once");
    }
    if (operation == Operation::add_node) {
        check_new_node(graph, change.new_id);
    }
    if (operation == Operation::add_link || operation == Operation::remove_link ||
        operation == Operation::set_cost) {
        check_link(graph, change);
    }
    if (operation == Operation::remove_link || operation == Operation::remove_node) {
        check_stays_connected(graph, change);
    }
}

void change_graph(Graph& graph, const Change& change) {
    const std::vector<Node>& nodes = change.nodes;
    const Node first_new(graph.size());
    switch (change.operation) {
        case Operation::add_node:
            graph.add_node({change.new_id});
            for (const Node neighbor : nodes) {
                graph.add_link(first_new, neighbor, change.cost);
            }
            break;
        case Operation::add_link:
            graph.add_link(nodes[0], nodes[1], change.cost);
            break;
        case Operation::remove_link:
            graph.remove_link(nodes[0], nodes[1]);
            break;
        case Operation::remove_node:
            graph.remove_node(nodes[0]);
            break;
        case Operation::set_cost:
            graph.set_cost(nodes[0], nodes[1], change.cost);
            break;
        case Operation::join:
            append_graph(graph, change.other->graph);
            graph.add_link(nodes[0], Node(first_new.value + nodes[1].value), change.cost);
            break;
        case Operation::shift:
            break;
    }
}

void change_topology(Plan& plan, const Change& change) {
    const std::vector<Node>& nodes = change.nodes;
    if (change.operation == Operation::remove_link) {
        forget_port(plan.nodes[nodes[0]], plan.graph.port_to(nodes[0], nodes[1]));
        forget_port(plan.nodes[nodes[1]], plan.graph.port_to(nodes[1], nodes[0]));
    } else if (change.operation == Operation::remove_node) {
        for (const Link& link : plan.graph.links(nodes[0])) {
            forget_port(plan.nodes[link.to], link.back);
        }
        plan.nodes.erase(nodes[0]);
    }
    change_graph(plan.graph, change);
    while (plan.nodes.size() < plan.graph.size()) {
        plan.nodes.push_back({});
    }
}

}  // namespace waypost
