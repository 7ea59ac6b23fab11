#include "control/schemes/legs/budget_layout.h"

#include <algorithm>
#include <map>

#include "control/core/spans.h"
#include "control/plan/tables.h"
#include "control/topology/components.h"

namespace waypost {
namespace {

constexpr std::size_t company_size = 24;

// The place of a set in the Gray code, in which sets that follow each other differ least.
std::int64_t gray_rank(std::uint32_t set) {
    for (int shift = 1; shift < 32; shift *= 2) {
        set ^= set >> shift;
    }
    return set;
}

// The set with hub 0 as its highest bit, so that the best hubs change least often in an order.
std::uint32_t best_first(std::uint32_t gates) {
    std::uint32_t turned = 0;
    for (std::size_t hub = 0; hub < company_size; ++hub) {
        turned = turned << 1 | (gates >> hub & 1);
    }
    return turned;
}

}  // namespace

BudgetLayout::BudgetLayout(const Graph& graph, Node root, std::vector<Node> hubs,
                           std::size_t most_groups)
    : graph_(&graph),
      hubs_(std::move(hubs)),
      company_(graph.size()),
      tree_tables_(graph.size()),
      readings_(graph.size()),
      last_light_(graph.size(), no_node),
      light_levels_(graph.size()) {
    grow_tree(root);
    const std::vector<Node> best = nodes_by_degree(graph);
    for (std::size_t rank = 0; rank < std::min(company_size, best.size()); ++rank) {
        for (const Link& link : graph.links(best[rank])) {
            company_[link.to] |= 1U << rank;
        }
    }
    // Subtrees of `large` nodes are cut into groups, and smaller ones are bundled.
    std::size_t large = most_groups >= graph.size() ? 1 : graph.size() / most_groups / 4 + 2;
    do {
        order_tree(large);
        cut_groups(large);
        large += large / 4 + 1;
    } while (groups_.size() > most_groups);
    for (const Node node : tree_.preorder) {
        write_tree_table(node);
    }
}

std::uint32_t BudgetLayout::hub_bit(Node node) const {
    const auto found = std::ranges::find(hubs_, node);
    return found == hubs_.end() ? 0 : 1U << (found - hubs_.begin());
}

// Each node takes the best linked parent, which most nodes have a short way to.
void BudgetLayout::grow_tree(Node root) {
    const Graph& graph = *graph_;
    PathSearch search(graph);
    search.run(root);
    NodeMap<Port> up(graph.size());
    for (const Node node : after_first(search.order())) {
        std::size_t best_degree = 0;
        Port port;
        for (const Link& link : graph.links(node)) {
            ++port.value;
            if (search.leads_to_source(node, link) && graph.degree(link.to) > best_degree) {
                best_degree = graph.degree(link.to);
                up[node] = port;
            }
        }
    }
    tree_ = make_tree(graph, search.order(), up);
}

// First the small subtrees, by their gates, then the large ones, and last one that holds half.
void BudgetLayout::order_tree(std::size_t large) {
    const Graph& graph = *graph_;
    gates_ = NodeMap<std::uint32_t>(graph.size());
    for (const Node hub : hubs_) {
        const std::uint32_t bit = hub_bit(hub);
        for (const Link& link : graph.links(hub)) {
            const SpanningTree::Place& place = tree_[link.to];
            if (place.size < large && place.parent != no_node && place.parent != hub &&
                graph.link(link.to, place.up).cost == link.cost) {
                gates_[link.to] |= bit;
            }
        }
    }
    // A bundle too small for a group of its own gives up its least gate, and so joins another.
    for (std::size_t hub = hubs_.size(); hub-- > 0;) {
        std::map<std::pair<Node, std::uint32_t>, std::size_t> bundles;
        for (const Node node : graph.nodes()) {
            if ((gates_[node] >> hub & 1) != 0) {
                bundles[{tree_[node].parent, gates_[node]}] += tree_[node].size;
            }
        }
        for (const Node node : graph.nodes()) {
            if ((gates_[node] >> hub & 1) != 0 &&
                bundles[{tree_[node].parent, gates_[node]}] < large) {
                gates_[node] &= ~(1U << hub);
            }
        }
    }
    NodeMap<std::int64_t> ranks(graph.size());
    for (const Node node : after_first(tree_.preorder)) {
        const bool is_large = tree_[node].size >= large;
        const bool is_heavy = 2 * tree_[node].size > tree_[tree_[node].parent].size;
        const std::int64_t part = is_heavy ? 2 : static_cast<int>(is_large);
        ranks[node] = part << 32 | gray_rank(best_first(is_large ? company_[node] : gates_[node]));
    }
    tree_.order_children([&](Node node) { return ranks[node]; });
}

void BudgetLayout::cut_groups(std::size_t large) {
    // What a large node brings into its group: itself, and its small subtrees.
    NodeMap<std::size_t> loads(graph_->size(), 1);
    for (const Node node : after_first(tree_.preorder)) {
        loads[tree_[node].parent] += tree_[node].size < large ? tree_[node].size : 0;
    }
    groups_ = {{0, 1, 1, tree_.root()}};
    for (std::uint32_t number = 1; number < graph_->size(); number = groups_.back().end) {
        const Node node = tree_.preorder[number];
        const SpanningTree::Place& place = tree_[node];
        const bool is_large = place.size >= large;
        const Group& open = groups_.back();
        const bool below = place.parent == open.head || tree_[place.parent].number >= open.start;
        const bool fits =
            is_large ? open.end - open.start + loads[node] <= large : open.gates == gates_[node];
        if (!below || !fits || (is_large && open.gates != 0)) {
            groups_.push_back(
                {number, 0, number + 1, is_large ? node : place.parent, gates_[node]});
        }
        Group& group = groups_.back();
        group.end = number + (is_large ? 1 : place.size);
        if (node != group.head) {
            group.reach = std::max(group.reach, number + place.size);
        }
    }
}

// A light child holds at most half of its parent's subtree, so an address has at most log2 N ports.
void BudgetLayout::write_tree_table(Node node) {
    const SpanningTree::Place& place = tree_[node];
    const std::vector<Node> children = tree_.children(node);
    const bool reads = children.size() > 2 && hub_bit(node) == 0;
    Table& table = tree_tables_[node];
    if (reads) {
        const auto word = static_cast<std::uint8_t>(1 + hubs_.size() + light_levels_[node]);
        readings_[node] = {Verb::header_port, word};
        table.push_back({Address(place.number + 1), readings_[node]});
    }
    for (const Node child : children) {
        const bool light = reads && 2 * tree_[child].size <= place.size;
        last_light_[child] = light ? child : last_light_[node];
        light_levels_[child] = light_levels_[node] + (light ? 1 : 0);
        if (!light) {
            table.push_back({Address(tree_[child].number), Action::send(tree_[child].down)});
        }
    }
    if (place.parent != no_node) {
        table.push_back(
            {Address((place.number + place.size) % graph_->size()), Action::send(place.up)});
    }
    sort_table(table);
}

void BudgetLayout::append_tree_ports(Node node, std::vector<std::uint32_t>& words) const {
    std::size_t word = words.size() + light_levels_[node];
    words.resize(word);
    for (Node at = last_light_[node]; at != no_node; at = last_light_[tree_[at].parent]) {
        words[--word] = tree_[at].down.value;
    }
}

}  // namespace waypost
