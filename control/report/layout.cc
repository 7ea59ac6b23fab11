#include "control/report/layout.h"

#include <graphviz/gvc.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>
#include <set>

#include "control/core/error.h"

namespace waypost {
namespace {

bool has_coordinates(const Graph& graph) {
    std::set<std::pair<double, double>> places;
    std::size_t placed = 0;
    for (const Node node : graph.nodes()) {
        if (const std::optional<Position>& position = graph.identity(node).position) {
            places.emplace(position->x, position->y);
            ++placed;
        }
    }
    return 2 * placed >= graph.size() && places.size() > 1;
}

// A node without coordinates settles among its neighbors.
void place_the_rest(const Graph& graph, NodeMap<Position>& positions, Position start) {
    constexpr int rounds = 200;
    for (int round = 0; round < rounds; ++round) {
        for (const Node node : graph.nodes()) {
            if (graph.identity(node).position) {
                continue;
            }
            positions[node] = round == 0 || graph.degree(node) == 0 ? start : Position();
            for (const Link& link : round == 0 ? std::span<const Link>() : graph.links(node)) {
                positions[node].x += positions[link.to].x / graph.degree(node);
                positions[node].y += positions[link.to].y / graph.degree(node);
            }
        }
    }
}

// Nodes in the same place fan out in a spiral, so that each can be clicked.
void separate(NodeMap<Position>& positions) {
    const auto [west, east] = std::ranges::minmax(positions, {}, &Position::x);
    const auto [south, north] = std::ranges::minmax(positions, {}, &Position::y);
    const double extent = std::max(east.x - west.x, north.y - south.y);
    const double step = extent / std::max<double>(50, positions.size());
    constexpr double golden_angle = 2.39996;
    std::vector<Position> taken;
    for (Position& position : positions) {
        const Position wanted = position;
        const auto is_near = [&](const Position& other) {
            return std::hypot(other.x - position.x, other.y - position.y) < step;
        };
        for (int turn = 1; turn <= 16 && std::ranges::any_of(taken, is_near); ++turn) {
            position.x = wanted.x + step * std::sqrt(turn) * std::cos(turn * golden_angle);
            position.y = wanted.y + step * std::sqrt(turn) * std::sin(turn * golden_angle);
        }
        taken.push_back(position);
    }
}

NodeMap<Position> by_coordinates(const Graph& graph) {
    NodeMap<Position> positions(graph.size());
    Position sum;
    double placed = 0;
    bool geographic = true;
    for (const Node node : graph.nodes()) {
        if (const std::optional<Position>& position = graph.identity(node).position) {
            positions[node] = *position;
            sum = {sum.x + position->x, sum.y + position->y};
            geographic = geographic && std::abs(position->x) <= 180 && std::abs(position->y) < 90;
            ++placed;
        }
    }
    place_the_rest(graph, positions, {sum.x / placed, sum.y / placed});
    // Degrees of longitude shrink towards the poles.
    const double shrink = geographic ? std::cos(sum.y / placed * std::numbers::pi / 180) : 1;
    for (Position& position : positions) {
        position.x *= shrink;
    }
    separate(positions);
    return positions;
}

NodeMap<Position> by_graphviz(const Graph& graph) {
    const std::unique_ptr<GVC_t, int (*)(GVC_t*)> context(gvContext(), gvFreeContext);
    std::string name = "topology";
    const std::unique_ptr<Agraph_t, int (*)(Agraph_t*)> drawing(
        agopen(name.data(), Agundirected, nullptr), agclose);
    // Points have no label, and so need no fonts.
    agattr(drawing.get(), AGNODE, std::string("shape").data(), std::string("point").data());
    agattr(drawing.get(), AGNODE, std::string("label").data(), std::string().data());
    NodeMap<Agnode_t*> drawn;
    for (const Node node : graph.nodes()) {
        drawn.push_back(agnode(drawing.get(), std::to_string(node.value).data(), 1));
        for (const Link& link : graph.links(node)) {
            if (link.to < node) {
                agedge(drawing.get(), drawn[link.to], drawn[node], nullptr, 1);
            }
        }
    }
    if (gvLayout(context.get(), drawing.get(), graph.size() <= 400 ? "neato" : "sfdp") != 0) {
        throw Failure("Graphviz could not lay out the topology; install the package graphviz");
    }
    NodeMap<Position> positions;
    for (Agnode_t* node : drawn) {
        positions.push_back({ND_coord(node).x, ND_coord(node).y});
    }
    gvFreeLayout(context.get(), drawing.get());
    return positions;
}

}  // namespace

NodeMap<Position> lay_out(const Graph& graph) {
    return has_coordinates(graph) ? by_coordinates(graph) : by_graphviz(graph);
}

}  // namespace waypost
