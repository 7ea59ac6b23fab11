// Backtracking settles small graphs and regular shapes. Where it runs out of steps, rotations take
// over, which do well on large irregular graphs. Both go first to the neighbor with fewest ways on.
#include "control/topology/hamiltonian.h"

#include <algorithm>

#include "control/topology/blocks.h"
#include "control/topology/components.h"

namespace waypost {
namespace {

// A path crosses each cut node once, so the blocks must lie in a line.
bool blocks_form_a_line(const Graph& graph) {
    const std::vector<Block> blocks = find_blocks(graph);
    const NodeMap<std::uint32_t> counts = count_blocks(graph, blocks);
    const auto is_cut = [&](Node node) { return counts[node] > 1; };
    return std::ranges::max(counts) <= 2 && std::ranges::all_of(blocks, [&](const Block& block) {
               return std::ranges::count_if(block.members, is_cut) <= 2;
           });
}

class Search {
public:
    Search(const Graph& graph, double steps) : graph_(graph), path_(graph, {}), steps_(steps) {
        for (const Node node : graph.nodes()) {
            ways_on_.push_back(graph.degree(node));
        }
    }

    bool complete() const { return path_.nodes().size() == graph_.size(); }
    bool out_of_steps() const { return steps_ <= 0; }
    const std::vector<Node>& path() const { return path_.nodes(); }

    // Leaves the path empty if none begins at `start`.
    void backtrack(Node start) {
        std::vector<Node> untried = {start};  // no_node stands for a step back
        while (!untried.empty() && !complete() && !out_of_steps()) {
            const Node next = untried.back();
            untried.pop_back();
            if (next == no_node) {
                retreat();
            } else {
                advance(next);
                untried.push_back(no_node);
                std::ranges::copy(next_nodes(), std::back_inserter(untried));
            }
        }
    }

    void rotate(Node start, bool may_turn, Random& random) {
        advance(start);
        while (!complete() && !out_of_steps()) {
            if (ways_on_[path().back()] > 0) {
                advance(next_nodes().back());
            } else {
                const bool turn = may_turn && random.below(16) == 0;
                spend(1 + (turn ? path_.reverse_from(0) : path_.rotate(random)));
            }
        }
    }

private:
    void spend(std::size_t steps) { steps_ -= static_cast<double>(steps); }

    // The best comes last.
    std::vector<Node> next_nodes() const {
        std::vector<Node> next;
        for (const Link& link : graph_.links(path().back())) {
            if (!path_.holds(link.to)) {
                next.push_back(link.to);
            }
        }
        std::ranges::sort(next, std::greater(),
                          [&](Node node) { return std::pair(ways_on_[node], node); });
        return next;
    }

    void advance(Node node) {
        path_.push(node);
        spend(graph_.degree(node));
        for (const Link& link : graph_.links(node)) {
            --ways_on_[link.to];
        }
    }

    void retreat() {
        for (const Link& link : graph_.links(path().back())) {
            ++ways_on_[link.to];
        }
        path_.pop();
    }

    const Graph& graph_;
    NodePath path_;
    NodeMap<std::uint32_t> ways_on_;  // neighbors that are not on the path
    double steps_;
};

}  // namespace

std::vector<Node> find_hamiltonian_path(const Graph& graph, Node start, double effort,
                                        Random& random) {
    if (effort == 0 || !blocks_form_a_line(graph)) {
        return {};
    }
    std::vector<Node> starts = {start};
    if (start == no_node) {
        starts = nodes_by_degree(graph);
        std::ranges::stable_sort(starts, {}, [&](Node node) { return graph.degree(node); });
    }
    const auto links = static_cast<double>(graph.link_count());
    Search exact(graph, effort * (100'000 + 4 * links));
    for (const Node first : starts) {
        exact.backtrack(first);
        if (exact.complete()) {
            return exact.path();
        }
    }
    if (!exact.out_of_steps()) {
        return {};
    }
    Search rotating(graph, effort * (std::min(10'000 * links, 5e7) + 4 * links));
    rotating.rotate(starts.front(), start == no_node, random);
    return rotating.complete() ? rotating.path() : std::vector<Node>();
}

NodePath::NodePath(const Graph& graph, const std::vector<Node>& nodes)
    : graph_(&graph), positions_(graph.size(), UINT32_MAX) {
    for (const Node node : nodes) {
        push(node);
    }
}

void NodePath::push(Node node) {
    positions_[node] = nodes_.size();
    nodes_.push_back(node);
}

void NodePath::pop() {
    positions_[nodes_.back()] = UINT32_MAX;
    nodes_.pop_back();
}

std::size_t NodePath::reverse_from(std::size_t position) {
    std::ranges::reverse(std::span(nodes_).subspan(position));
    for (std::size_t index = position; index < nodes_.size(); ++index) {
        positions_[nodes_[index]] = index;
    }
    return nodes_.size() - position;
}

std::size_t NodePath::rotate(Random& random) {
    const std::span<const Link> links = graph_->links(nodes_.back());
    return reverse_from(positions_[links[random.below(links.size())].to] + 1);
}

}  // namespace waypost
