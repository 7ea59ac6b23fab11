// The tables of the scheme `budget` while they are being chosen, and what each route to each group
// costs under them.
#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <utility>

#include "control/schemes/legs/budget_layout.h"

namespace waypost {

// costs[i] = min(costs[i], step + next[i]), where NaN stays and spreads nowhere. Returns whether
// any fell. The fixed inner loop becomes vector instructions.
template <typename Cost>
bool relax(Cost* __restrict costs, const Cost* __restrict next, Cost step, std::size_t count) {
    constexpr std::size_t lanes = 8;
    std::array<Cost, lanes> fell{};
    std::size_t first = 0;
    const auto one = [&](std::size_t index, Cost& mark) {
        const Cost sum = step + next[index];
        const Cost old = costs[index];
        mark += sum < old ? Cost(1) : Cost(0);
        costs[index] = sum < old ? sum : old;
    };
    for (; first + lanes <= count; first += lanes) {
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            one(first + lane, fell[lane]);
        }
    }
    for (; first < count; ++first) {
        one(first, fell[0]);
    }
    return std::accumulate(fell.begin(), fell.end(), Cost(0)) > 0;
}

// `Cost` is float where it counts hops, and so is exact, and double otherwise. A cost is that of
// the way to the group's head or to a gate. It is never less than a step more than the next node's.
template <typename Cost>
class GroupRoutes {
public:
    // All routes follow the tree at first.
    GroupRoutes(const Graph& graph, const BudgetLayout& layout)
        : graph_(graph),
          layout_(layout),
          tree_(layout.tree()),
          groups_(layout.groups()),
          costs_(graph.size() * groups_.size(), std::numeric_limits<Cost>::infinity()),
          tables_(graph.size()),
          spans_(graph.size()),
          changed_at_(graph.size(), 1),
          relaxed_at_(graph.size()),
          order_(tree_.preorder) {
        if constexpr (std::is_same_v<Cost, double>) {
            PathSearch search(graph);
            search.run(tree_.root());
            const double height = std::max(search.cost(search.order().back()), 1e-200);
            hop_cost_ = height * 1e-14;
            unit_ = height / (search.distance(search.order().back()).hops + 1);
        }
        NodeMap<std::uint32_t> depths(graph.size());
        for (const Node node : tree_.preorder) {
            depths[node] = node == tree_.root() ? 0 : depths[tree_[node].parent] + 1;
            set_table(node, layout.tree_table(node));
        }
        // A leaf has no choice, and no route passes through it.
        std::erase_if(order_, [&](Node node) { return graph.degree(node) < 2; });
        std::ranges::stable_sort(order_, {}, [&](Node node) {
            return std::pair(depths[node], graph.size() - graph.degree(node));
        });
        for (std::size_t index = 0; index < groups_.size(); ++index) {
            const Group& group = groups_[index];
            for (const Node hub : layout.hubs()) {
                if ((group.gates & layout.hub_bit(hub)) != 0) {
                    row(hub)[index] = 0;
                }
            }
            // What lies below the head is no way into the group for others.
            for (std::uint32_t number = group.start; number < group.reach; ++number) {
                row(tree_.preorder[number])[index] = std::numeric_limits<Cost>::quiet_NaN();
            }
            row(group.head)[index] = 0;
        }
        settle();
    }

    // Without the leaves.
    const std::vector<Node>& top_down() const { return order_; }
    const Table& table(Node node) const { return tables_[node]; }
    // The cost of a typical link.
    Cost unit() const { return unit_; }
    // By group.
    Cost* row(Node node) { return &costs_[node.value * groups_.size()]; }
    const Cost* row(Node node) const { return &costs_[node.value * groups_.size()]; }

    Cost step(const Link& link) const {
        return std::is_same_v<Cost, float> ? 1 : static_cast<Cost>(link.cost + hop_cost_);
    }

    void set_table(Node node, Table table) {
        std::vector<Span>& spans = spans_[node];
        spans.clear();
        const auto add = [&](std::uint32_t first, std::uint32_t end, Action action) {
            if (first < end && action.verb == Verb::send) {
                spans.push_back({first, action.port()});
            } else if (first < end) {
                spans.push_back({first, no_port});
                layout_.for_groups_below(node,
                                         [&](std::uint32_t low, std::uint32_t high, Port port) {
                                             if (std::max(low, first) < std::min(high, end)) {
                                                 spans.push_back({std::max(low, first), port});
                                             }
                                         });
            }
        };
        std::uint32_t first = 0;
        for (std::size_t index = 0; index < table.size(); ++index) {
            const std::uint32_t end = layout_.first_group_from(table[index].from.value);
            add(first, end, (index == 0 ? table.back() : table[index - 1]).action);
            first = end;
        }
        if (!table.empty()) {
            add(first, groups_.size(), table.back().action);
        }
        tables_[node] = std::move(table);
        relaxed_at_[node] = 0;
    }

    // Returns whether any of the node's costs fell.
    bool update_costs(Node node) {
        const std::vector<Span>& spans = spans_[node];
        bool fell = false;
        for (std::size_t index = 0; index < spans.size(); ++index) {
            const auto [first, port] = spans[index];
            const std::size_t end =
                index + 1 < spans.size() ? spans[index + 1].first : groups_.size();
            if (port == no_port) {
                continue;
            }
            const Link& link = graph_.link(node, port);
            if (changed_at_[link.to] > relaxed_at_[node]) {
                fell =
                    relax(row(node) + first, row(link.to) + first, step(link), end - first) || fell;
            }
        }
        relaxed_at_[node] = ++clock_;
        changed_at_[node] = fell ? clock_ : changed_at_[node];
        return fell;
    }

    // Makes every cost that of the present route.
    void settle() {
        for (bool fell = true; std::exchange(fell, false);) {
            for (auto node = order_.rbegin(); node != order_.rend(); ++node) {
                fell = update_costs(*node) || fell;
            }
            for (const Node node : order_) {
                fell = update_costs(node) || fell;
            }
        }
    }

private:
    // The groups from `first` on leave by one port.
    struct Span {
        std::uint32_t first = 0;
        Port port;
    };

    const Graph& graph_;
    const BudgetLayout& layout_;
    const SpanningTree& tree_;
    const std::vector<Group>& groups_;
    double hop_cost_ = 0;  // only breaks ties, so that links of cost 0 form no loop
    Cost unit_ = 1;
    std::vector<Cost> costs_;
    NodeMap<Table> tables_;
    NodeMap<std::vector<Span>> spans_;
    std::uint64_t clock_ = 1;
    NodeMap<std::uint64_t> changed_at_;
    NodeMap<std::uint64_t> relaxed_at_;
    std::vector<Node> order_;
};

}  // namespace waypost
