#include "control/schemes/legs/keyed_trees.h"

#include <algorithm>
#include <tuple>

#include "control/core/parallel.h"
#include "control/core/spans.h"
#include "control/plan/tables.h"

namespace waypost {
namespace {

constexpr std::uint32_t no_tree = UINT32_MAX;

// Replaces the count of words in each popping entry by the index of a rewrite that pops them.
void add_pops(Table& table, std::vector<Rewrite>& rewrites) {
    std::map<std::uint32_t, std::uint32_t> indexes;
    for (Entry& entry : table) {
        if (entry.action.verb == Verb::rewrite) {
            const auto [found, is_new] = indexes.emplace(entry.action.value, rewrites.size());
            if (is_new) {
                rewrites.push_back({entry.action.value});
            }
            entry.action.value = found->second;
        }
    }
}

}  // namespace

KeyedTrees::KeyedTrees(const Graph& graph, const Bunches& bunches,
                       const NodeMap<std::vector<Node>>& targets)
    : graph_(graph), bunches_(bunches), positions_(graph.size(), no_tree) {
    NodeMap<std::uint32_t> cluster_sizes(graph.size());
    for (const std::vector<BunchMember>& bunch : bunches) {
        for (const BunchMember& member : bunch) {
            ++cluster_sizes[member.root];
        }
    }
    for (const Node root : graph.nodes()) {
        if (!targets[root].empty()) {
            trees_.push_back({root, cluster_sizes[root] == graph.size()});
        }
    }
    std::vector<NodeMap<Node>> scratch(worker_count(), NodeMap<Node>(graph.size(), no_node));
    parallel_for("Building trees", trees_.size(), [&](std::size_t index, std::size_t worker) {
        build(trees_[index], targets[trees_[index].root], scratch[worker]);
    });

    // Trees of one width lie side by side, so that one entry pops for many.
    const NodeMap<std::uint32_t> ranks = rank_by_locality(graph);
    std::ranges::sort(trees_, {}, [&](const Tree& tree) {
        return std::tuple(tree.spans_graph, tree.spans_graph ? 0 : tree.width, ranks[tree.root]);
    });
    for (std::uint32_t position = 0; position < trees_.size(); ++position) {
        Tree& tree = trees_[position];
        positions_[tree.root] = position;
        tree.first_key = end_key_;
        end_key_ += tree.shape.size();
        const Action pop = {Verb::rewrite, 0, tree.width};
        if (pops_.empty() || (!tree.spans_graph && pops_.back().action != pop)) {
            pops_.push_back({Address(tree.first_key), pop});
        }
    }
}

// The tree has numbers of its own for its nodes, so that building it takes time in its own size.
void KeyedTrees::build(Tree& tree, const std::vector<Node>& targets, NodeMap<Node>& local) const {
    NodeMap<Node> global(1, tree.root);
    NodeMap<SpanningTree::Place> places(1);
    std::vector<Node> order = {local[tree.root] = Node(0)};
    std::vector<std::pair<Node, Port>> path;
    for (Node node : targets) {
        for (path.clear(); local[node] == no_node;
             node = graph_.link(node, path.back().second).to) {
            path.emplace_back(node, find_member(bunches_[node], tree.root)->port);
        }
        for (const auto& [child, up] : backwards(path)) {
            const Link& link = graph_.link(child, up);
            order.push_back(local[child] = Node(order.size()));
            global.push_back(child);
            places.push_back({local[link.to], up, link.back});
        }
    }
    tree.shape = HeavyLightTree(tree_of_places(std::move(places), order), 2, Heavy::by_rank);
    for (std::uint32_t index = 0; index < tree.shape.size(); ++index) {
        const Node node = global[tree.shape.node(index)];
        local[node] = no_node;
        tree.indexes.emplace_back(node, index);
        tree.width = std::max<std::uint32_t>(tree.width, 1 + tree.shape.light_level(index));
    }
    std::ranges::sort(tree.indexes);
}

std::optional<std::uint32_t> KeyedTrees::Tree::index_of(Node node) const {
    const auto found = std::ranges::lower_bound(indexes, std::pair(node, std::uint32_t{0}));
    return found != indexes.end() && found->first == node ? std::optional(found->second)
                                                          : std::nullopt;
}

std::vector<std::uint32_t> KeyedTrees::label(Node root, Node target) const {
    const std::uint32_t index = tree(root).index_of(target).value();
    std::vector<std::uint32_t> words = {tree(root).first_key + index};
    tree(root).shape.append_light_ports(index, words);
    return words;
}

Table KeyedTrees::table(Node node, std::vector<Rewrite>& rewrites) const {
    std::vector<std::pair<std::uint32_t, Port>> held;
    for (const BunchMember& member : bunches_[node]) {
        if (positions_[member.root] != no_tree) {
            held.emplace_back(positions_[member.root], member.port);
        }
    }
    std::ranges::sort(held);

    Table table;
    std::uint32_t covered = 1;
    const auto pop_until = [&](std::uint32_t key) {
        if (covered < key) {
            const Entry* pop = find_entry(pops_, Address(covered));
            table.push_back({Address(covered), pop->action});
            while (++pop != pops_.data() + pops_.size() && pop->from.value < key) {
                table.push_back(*pop);
            }
        }
    };
    for (const auto& [position, up] : held) {
        const Tree& tree = trees_[position];
        pop_until(tree.first_key);
        covered = tree.first_key + tree.shape.size();
        if (up != no_port) {
            table.push_back({Address(tree.first_key), Action::send(up)});
        }
        if (const std::optional<std::uint32_t> index = tree.index_of(node)) {
            tree.shape.append_entries(*index, tree.first_key, 2, table);
            if (!table.empty() && table.back().from.value == covered) {
                table.pop_back();
            }
        }
    }
    pop_until(end_key_);
    const auto repeats = std::unique(
        table.begin(), table.end(),
        [](const Entry& one, const Entry& other) { return one.action == other.action; });
    table.erase(repeats, table.end());
    add_pops(table, rewrites);
    return {table.begin(), table.end()};
}

}  // namespace waypost
