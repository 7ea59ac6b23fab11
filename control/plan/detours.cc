#include "control/plan/detours.h"

#include <algorithm>
#include <bit>

#include "control/topology/blocks.h"
#include "control/topology/components.h"
#include "dataplane/abi/wire.h"

namespace waypost {

NodeMap<std::vector<bool>> find_bridges(const Graph& graph) {
    NodeMap<std::vector<bool>> bridges;
    for (const Node node : graph.nodes()) {
        bridges.push_back(std::vector<bool>(graph.degree(node)));
    }
    for (const std::vector<Node>& part : components(graph)) {
        for (const Block& block : find_blocks(graph, part.front())) {
            if (block.is_bridge()) {
                const auto [node, port] = block.links.front();
                const Link& link = graph.link(node, port);
                bridges[node][port.value - 1] = bridges[link.to][link.back.value - 1] = true;
            }
        }
    }
    return bridges;
}

std::vector<Cut> unprotected_links(const Plan& plan) {
    const NodeMap<std::vector<bool>> bridges = find_bridges(plan.graph);
    std::vector<Cut> found;
    for (const Node node : plan.graph.nodes()) {
        std::size_t place = 0;
        for (const Link& link : plan.graph.links(node)) {
            if (node < link.to && !bridges[node][place] &&
                (!plan.is_protected() || plan.detours[node][place].first == no_port ||
                 plan.detours[link.to][link.back.value - 1].first == no_port)) {
                found.emplace_back(node, link.to);
            }
            ++place;
        }
    }
    return found;
}

std::vector<DetourStop> stops_of(const Graph& graph, Node from, const Detour& detour) {
    std::vector<DetourStop> stops;
    auto turn = detour.turns.begin();
    Port port = detour.first;
    for (Node at = from; stops.size() < detour.links; at = stops.back().node) {
        if (port == no_port || port.value > graph.degree(at)) {
            return {};
        }
        const Link& link = graph.link(at, port);
        stops.push_back({link.to, link.back, nullptr});
        if (graph.degree(link.to) == 2) {
            port = Port(3 - link.back.value);
        } else if (stops.size() < detour.links) {
            if (turn == detour.turns.end()) {
                return {};
            }
            stops.back().turn = &*turn;
            port = turn++->port;
        }
    }
    return turn == detour.turns.end() ? stops : std::vector<DetourStop>();
}

std::vector<std::uint32_t> detour_words(const Detour& detour, Port arrival) {
    std::vector<std::uint32_t> turns;
    for (const DetourTurn& turn : detour.turns) {
        turns.push_back(turn.port.value << 1 | (turn.may_leave ? 1 : 0));
    }
    turns.push_back(arrival.value << 1);
    const std::uint32_t width = std::bit_width(std::ranges::max(turns));
    std::vector<std::uint32_t> words(1 + (turns.size() * width + 31) / 32);
    words[0] = width << WP_TURN_WIDTH_SHIFT;
    std::size_t position = 0;
    for (const std::uint32_t turn : turns) {
        const std::uint64_t pair = std::uint64_t{turn} << (64 - width - position % 32);
        words[1 + position / 32] |= pair >> 32;
        if (position % 32 + width > 32) {
            words[2 + position / 32] = static_cast<std::uint32_t>(pair);
        }
        position += width;
    }
    return words;
}

}  // namespace waypost
