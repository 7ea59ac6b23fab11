#include "control/plan/route.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <set>

#include "control/plan/detours.h"
#include "control/plan/structure.h"
#include "control/plan/tables.h"
#include "dataplane/abi/wire.h"

namespace waypost {
namespace {

// All that decides where a message goes next.
struct Traveler {
    Node at;
    Port arrival;
    std::vector<std::uint32_t> words;
    std::string_view bits;
    bool has_left_detour = false;

    std::uint32_t word(std::size_t index) const { return index < words.size() ? words[index] : 0; }
    auto operator<=>(const Traveler&) const = default;
};

// A port, or the reason for a drop, or neither for a delivery.
struct Decision {
    Port port;
    const char* drop = nullptr;
};

// What a route depends on, beside the plan and the message.
struct Conditions {
    std::uint16_t flow = 0;
    std::span<const Cut> down;

    bool is_down(const Graph& graph, Node node, Port port) const {
        return std::ranges::any_of(down, [&](const Cut& cut) {
            const Node far = graph.link(node, port).to;
            return cut == Cut(node, far) || cut == Cut(far, node);
        });
    }
};

constexpr Decision no_entry = {no_port, "no entry matches"};

Decision decide_by_bits(const Plan& plan, Traveler& message, Route& route) {
    const Routing& routing = plan.nodes[message.at];
    const bool strips = plan.kind == Kind::path;
    if (accepts(routing, message.bits) || (strips && message.bits.empty())) {
        return {};
    }
    if (strips && message.bits.starts_with(routing.bits)) {
        message.bits.remove_prefix(routing.bits.size());
    }
    ++route.lookups;
    const PrefixEntry* entry = find_prefix(routing.prefixes, message.bits);
    if (entry == nullptr) {
        return no_entry;
    }
    if (strips) {
        message.bits.remove_prefix(entry->prefix.size());
    }
    return {entry->port};
}

void apply(const Rewrite& rewrite, std::vector<std::uint32_t>& words) {
    const auto popped = static_cast<long>(std::min<std::size_t>(rewrite.pop, words.size() - 1));
    words.erase(words.begin() + 1, words.begin() + 1 + popped);
    words.insert(words.begin() + 1, rewrite.push.begin(), rewrite.push.end());
}

Port live_port(const Plan& plan, Node node, std::span<const Port> group, const Conditions& given) {
    const std::uint32_t own = plan.nodes[node].address.value;
    const Port chosen = group[wp_spread(given.flow, own, group.size())];
    const std::size_t spares = given.is_down(plan.graph, node, chosen) ? group.size() - 1 : 0;
    for (std::size_t attempt = 0; attempt < std::min<std::size_t>(spares, WP_MAX_SPARE_PORTS);
         ++attempt) {
        if (const Port spare = group[wp_spare(given.flow, own, group.size(), attempt)];
            !given.is_down(plan.graph, node, spare)) {
            return spare;
        }
    }
    return chosen;
}

Decision decide_by_words(const Plan& plan, Traveler& message, const Conditions& given,
                         Route& route) {
    const Routing& routing = plan.nodes[message.at];
    if (Address(message.word(0)) == routing.address) {
        return {};
    }
    const Table* table = &routing.table;
    std::size_t key_word = plan.key_word;
    for (int search = 0; search < WP_MAX_LOOKUPS; ++search) {
        route.header_words = std::max(route.header_words, message.words.size());
        if (message.words.size() > WP_MAX_WORDS) {
            return {no_port, "the header has too many words"};
        }
        route.lookups += key_word == 0 ? 1 : 0;
        const Entry* entry = find_entry(*table, Address(message.word(key_word)));
        if (entry == nullptr) {
            return no_entry;
        }
        const Action& action = entry->action;
        switch (action.verb) {
            case Verb::send:
                return {action.port()};
            case Verb::spread:
                return {live_port(plan, message.at, routing.groups[action.value], given)};
            case Verb::header_port: {
                const Port port(message.word(action.word));
                const bool exists = port != no_port && port.value <= plan.graph.degree(message.at);
                return {port, exists ? nullptr : "the header names no port of this node"};
            }
            case Verb::across: {
                const std::vector<Port>& group = routing.groups[action.value];
                return {group[group[0] == message.arrival ? 1 : 0]};
            }
            case Verb::descend:
                table = &routing.subtables[action.value];
                key_word = action.word;
                break;
            case Verb::rewrite: {
                const Rewrite& rewrite = routing.rewrites[action.value];
                apply(rewrite, message.words);
                route.header_words = std::max(route.header_words, message.words.size());
                if (rewrite.port != no_port && message.words.size() <= WP_MAX_WORDS) {
                    return {rewrite.port};
                }
                table = &routing.table;
                key_word = plan.key_word;
                break;
            }
            case Verb::drop:
                return {no_port, "its entry says so"};
        }
    }
    return {no_port, "it takes too many table searches"};
}

Decision decide(const Plan& plan, Traveler& message, const Conditions& given, Route& route) {
    return uses_bits(plan.kind) ? decide_by_bits(plan, message, route)
                                : decide_by_words(plan, message, given, route);
}

void cross(const Plan& plan, Traveler& message, const Link& link) {
    message.at = link.to;
    message.arrival = plan.kind == Kind::legs ? link.back : no_port;
}

// For a message in the middle of a detour.
bool leaves_detour(const Plan& plan, Traveler& message, const DetourStop& stop,
                   const Conditions& given) {
    if (plan.kind == Kind::legs || plan.kind == Kind::path) {
        return plan.kind == Kind::legs && Address(message.word(0)) == plan.nodes[stop.node].address;
    }
    Route unused;
    const Decision own = decide(plan, message, given, unused);
    if (own.drop != nullptr || own.port == no_port) {
        return own.drop == nullptr;
    }
    return stop.turn != nullptr && stop.turn->may_leave && own.port != stop.arrival &&
           !std::exchange(message.has_left_detour, true);
}

// Takes a message round the dead link at this port, up to the node at which the tables take over
// again. The path gets the nodes between. Returns why it is dropped, if it is.
const char* go_round(const Plan& plan, Traveler& message, Port port, const Conditions& given,
                     Route& route) {
    const Graph& graph = plan.graph;
    const Link& dead = graph.link(message.at, port);
    const Detour* detour =
        plan.is_protected() ? &plan.detours[message.at][port.value - 1] : nullptr;
    if (detour == nullptr || detour->first == no_port) {
        return "its link is down, and has no detour";
    }
    const std::vector<DetourStop> stops = stops_of(graph, message.at, *detour);
    for (const DetourStop& stop : stops) {
        if (given.is_down(graph, stop.node, stop.arrival)) {
            return "a link of its detour is down too";
        }
        route.cost += graph.link(stop.node, stop.arrival).cost;
        route.detoured.push_back(route.path.size());
        message.at = stop.node;
        if (&stop == &stops.back()) {
            cross(plan, message, dead);
        } else if (leaves_detour(plan, message, stop, given)) {
            break;
        } else {
            route.path.push_back(stop.node);
        }
    }
    return nullptr;
}

// Remembering every state is slow, so a first walk does without and gives up on a long route.
std::optional<Route> walk(const Plan& plan, Traveler message, Node to, const Conditions& given,
                          bool remember) {
    const Graph& graph = plan.graph;
    const std::size_t most_hops =
        (2 + 2 * given.down.size()) * graph.size() + (remember ? WP_MAX_HOPS : 0);
    std::map<Traveler, std::size_t> seen;
    Route route;
    while (route.path.size() <= most_hops) {
        route.path.push_back(message.at);
        if (remember) {
            const auto [earlier, is_new] = seen.emplace(message, route.path.size() - 1);
            if (!is_new) {
                route.failure =
                    "loops: " + path_text(graph, std::span(route.path).subspan(earlier->second));
                return route;
            }
        }
        Decision decision = decide(plan, message, given, route);
        if (!given.down.empty() && decision.drop == nullptr && decision.port != no_port &&
            given.is_down(graph, message.at, decision.port)) {
            decision.drop = go_round(plan, message, decision.port, given, route);
            if (decision.drop == nullptr) {
                continue;
            }
        }
        if (decision.drop != nullptr) {
            route.failure =
                fmt::format("is dropped at {}: {}", graph.id(message.at), decision.drop);
            return route;
        }
        if (decision.port == no_port) {
            route.arrived = message.at == to;
            route.failure = route.arrived ? "" : "is delivered at " + graph.id(message.at);
            return route;
        }
        const Link& link = graph.link(message.at, decision.port);
        route.cost += link.cost;
        cross(plan, message, link);
    }
    if (!remember) {
        return std::nullopt;
    }
    route.failure = fmt::format("is still under way after {} hops", most_hops);
    return route;
}

Route send(const Plan& plan, const Traveler& message, Node to, const Conditions& given) {
    std::optional<Route> route = walk(plan, message, to, given, false);
    return route ? std::move(*route) : *walk(plan, message, to, given, true);
}

Traveler message_for(const Plan& plan, Node from, Node to) {
    const Routing& target = plan.nodes[to];
    Traveler message = {from, no_port, {target.address.value}, target.bits};
    message.words.insert(message.words.end(), target.tail.begin(), target.tail.end());
    return message;
}

}  // namespace

Route follow(const Plan& plan, Node from, Node to, std::uint16_t flow, std::span<const Cut> down) {
    return send(plan, message_for(plan, from, to), to, {flow, down});
}

void follow_failures(const Plan& plan, std::span<const Node> sources, Node to,
                     const std::function<bool(Node, Port)>& is_wanted,
                     const std::function<void(Node, Port, const Route&)>& visit) {
    std::set<Traveler> seen;
    for (const Node source : sources) {
        for (Traveler message = message_for(plan, source, to); seen.insert(message).second;) {
            const Traveler before = message;
            Route unused;
            const Decision decision = decide(plan, message, {}, unused);
            if (decision.drop != nullptr || decision.port == no_port ||
                !is_wanted(message.at, decision.port)) {
                break;
            }
            const Link& link = plan.graph.link(message.at, decision.port);
            const Cut cut(message.at, link.to);
            visit(message.at, decision.port, send(plan, before, to, {0, {&cut, 1}}));
            cross(plan, message, link);
        }
    }
}

std::vector<std::pair<std::size_t, std::size_t>> detour_spans(
    std::span<const std::size_t> detoured) {
    std::vector<std::pair<std::size_t, std::size_t>> spans;
    for (const std::size_t place : detoured) {
        if (spans.empty() || spans.back().second + 1 != place) {
            spans.emplace_back(place - 1, place);
        }
        spans.back().second = place;
    }
    return spans;
}

Route follow_bits(const Plan& plan, Node from, Node to, const Bits& bits) {
    return send(plan, {from, no_port, {}, bits}, to, {});
}

bool accepts(const Routing& routing, std::string_view bits) {
    return bits == routing.bits ||
           std::ranges::find(routing.former_bits, bits) != routing.former_bits.end();
}

std::string path_text(const Graph& graph, std::span<const Node> path) {
    constexpr std::size_t shown_at_each_end = 12;
    std::string text;
    for (std::size_t index = 0; index < path.size(); ++index) {
        if (index < shown_at_each_end || index + shown_at_each_end >= path.size()) {
            text += (index == 0 ? "" : " -> ") + graph.id(path[index]);
        } else if (index == shown_at_each_end) {
            text += " -> ...";
        }
    }
    return text;
}

}  // namespace waypost
