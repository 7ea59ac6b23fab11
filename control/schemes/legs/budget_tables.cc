#include "control/schemes/legs/budget_tables.h"

#include <fmt/core.h>

#include <algorithm>

#include "control/core/parallel.h"
#include "control/core/progress.h"
#include "control/plan/tables.h"
#include "control/schemes/legs/budget_routes.h"
#include "control/schemes/legs/interval_fit.h"

namespace waypost {
namespace {

// So many nodes choose at once, each by the costs from before any of them did.
constexpr std::size_t batch_size = 512;
constexpr std::size_t most_new_ports = 24;

// The ports that lead further than to a leaf, those to the best linked neighbors first.
std::vector<Port> onward_ports(const Graph& graph, Node node) {
    const auto degree = [&](Port port) { return graph.degree(graph.link(node, port).to); };
    std::vector<Port> ports;
    for (Port port(1); port.value <= graph.degree(node); ++port.value) {
        if (degree(port) > 1) {
            ports.push_back(port);
        }
    }
    std::ranges::stable_sort(ports, std::greater(), degree);
    return ports;
}

template <typename Cost>
class Tables final : public BudgetTables {
public:
    Tables(const Graph& graph, const BudgetLayout& layout)
        : graph_(graph),
          layout_(layout),
          tree_(layout.tree()),
          groups_(layout.groups()),
          routes_(graph, layout),
          scratch_(worker_count()) {
        for (const Node node : graph.nodes()) {
            onward_.push_back(onward_ports(graph, node));
        }
    }

    Round improve(std::size_t budget) override {
        Round round;
        const std::vector<Node>& order = routes_.top_down();
        const std::size_t batch = graph_.size() < 8 * batch_size ? 1 : batch_size;
        Progress progress(fmt::format("Choosing {} entries", budget), order.size() / batch + 1);
        for (Scratch& scratch : scratch_) {
            scratch.cramped = false;
        }
        // Early nodes serve many later ones, so the first batches are small.
        for (std::size_t first = 0, count = 0; first < order.size(); first += count) {
            count = std::min({batch, first / 8 + 1, order.size() - first});
            if (count == 1) {
                choose(order[first], budget, scratch_[0]);
            } else {
                parallel_for("Choosing entries", count, [&](std::size_t index, std::size_t worker) {
                    choose(order[first + index], budget, scratch_[worker]);
                });
            }
            for (const Node node : std::span(order).subspan(first, count)) {
                round.shortened = routes_.update_costs(node) || round.shortened;
            }
            progress.advance();
        }
        routes_.settle();
        round.cramped = std::ranges::any_of(scratch_, &Scratch::cramped);
        return round;
    }

    void write(NodeMap<Routing>& nodes) const override {
        for (const Node node : graph_.nodes()) {
            nodes[node] = {.address = Address(tree_[node].number), .table = routes_.table(node)};
        }
        for (const Node hub : layout_.hubs()) {
            write_hub(hub, nodes);
        }
        for (const Node node : graph_.nodes()) {
            layout_.append_tree_ports(node, nodes[node].tail);
        }
    }

private:
    struct Scratch {
        std::vector<Cost> best;  // by group: the least cost over all ports
        std::vector<Action> choices;
        std::vector<Cost> offers;  // by choice, then by group
        std::vector<float> losses;
        std::vector<Address> starts;  // of what was added to `fit`
        IntervalFit fit;
        bool cramped = false;
    };

    // The ports in use, and those others that save most where they are the best.
    void list_choices(Node node, std::size_t budget, Scratch& scratch) const {
        const std::vector<Port>& ports = onward_[node];
        scratch.best.assign(routes_.row(node), routes_.row(node) + groups_.size());
        std::vector<std::pair<double, Port>> gains;
        const std::size_t most = std::max(budget, most_new_ports);
        for (const Port port : ports) {
            const Link& link = graph_.link(node, port);
            scratch.offers.assign(scratch.best.begin(), scratch.best.end());
            if (relax(scratch.best.data(), routes_.row(link.to), routes_.step(link),
                      groups_.size())) {
                double gain = 0;
                for (std::size_t index = 0; index < groups_.size(); ++index) {
                    if (scratch.best[index] < scratch.offers[index]) {
                        gain += (scratch.offers[index] - scratch.best[index]) *
                                (groups_[index].end - groups_[index].start);
                    }
                }
                gains.emplace_back(gain, port);
            }
        }
        scratch.choices.clear();
        if (gains.empty()) {
            return;
        }
        std::ranges::stable_sort(gains, std::greater(), &std::pair<double, Port>::first);
        scratch.cramped = scratch.cramped || gains.size() > most;
        gains.resize(std::min(gains.size(), most));
        const auto add = [&](Action action) {
            if (action != Action() &&
                std::ranges::find(scratch.choices, action) == scratch.choices.end()) {
                scratch.choices.push_back(action);
            }
        };
        add(layout_.reading(node));
        for (const Entry& entry : routes_.table(node)) {
            add(entry.action);
        }
        for (const auto& [gain, port] : gains) {
            add(Action::send(port));
        }
        // A port that only ties can still let two entries merge.
        for (const Port port : std::span(ports).first(std::min<std::size_t>(ports.size(), 6))) {
            add(Action::send(port));
        }
    }

    // What the route to each group would cost by each choice; infinite where it may not be taken.
    void gather_offers(Node node, Scratch& scratch) const {
        const std::size_t count = groups_.size();
        scratch.offers.assign(scratch.choices.size() * count,
                              std::numeric_limits<Cost>::infinity());
        for (std::size_t choice = 0; choice < scratch.choices.size(); ++choice) {
            const auto offer = [&](std::size_t first, std::size_t end, Port port) {
                const Link& link = graph_.link(node, port);
                relax(&scratch.offers[choice * count + first], routes_.row(link.to) + first,
                      routes_.step(link), end - first);
            };
            if (scratch.choices[choice].verb == Verb::send) {
                offer(0, count, scratch.choices[choice].port());
                continue;
            }
            layout_.for_groups_below(node, [&](std::size_t first, std::size_t end, Port port) {
                const Address start(groups_[first].start);
                if (find_entry(layout_.tree_table(node), start)->action.verb != Verb::send) {
                    offer(first, end, port);
                }
            });
        }
    }

    // The addresses from `first` to `end`, where only the tree's own action will do.
    void add_tree_columns(Node node, std::uint32_t first, std::uint32_t end,
                          Scratch& scratch) const {
        const Table& table = layout_.tree_table(node);
        while (first < end) {
            const Action action = find_entry(table, Address(first))->action;
            for (std::size_t choice = 0; choice < scratch.choices.size(); ++choice) {
                scratch.losses[choice] =
                    scratch.choices[choice] == action ? 0 : IntervalFit::forbidden;
            }
            scratch.fit.add(scratch.losses, 1);
            scratch.starts.emplace_back(first);
            const auto next = std::ranges::upper_bound(table, Address(first), {}, &Entry::from);
            first = next == table.end() ? end : next->from.value;
        }
    }

    // The part of one group that lies from `first` to `end`.
    void add_columns(Node node, std::size_t index, std::uint32_t first, std::uint32_t end,
                     Scratch& scratch) const {
        const Group& group = groups_[index];
        if (layout_.follows_tree(node, group)) {
            add_tree_columns(node, std::max(first, group.start), std::min(end, group.end), scratch);
            return;
        }
        const Cost now = routes_.row(node)[index];
        const Cost* const offers = &scratch.offers[index];
        Cost least = now;
        for (std::size_t choice = 0; choice < scratch.choices.size(); ++choice) {
            least = std::min(least, offers[choice * groups_.size()]);
        }
        for (std::size_t choice = 0; choice < scratch.choices.size(); ++choice) {
            const Cost offer = offers[choice * groups_.size()];
            const auto loss = static_cast<float>((offer - least) / routes_.unit());
            scratch.losses[choice] = offer > now ? IntervalFit::forbidden : loss;
        }
        // A detour adds more stretch to a short route.
        const auto members = static_cast<float>(group.end - group.start);
        scratch.fit.add(scratch.losses,
                        members / static_cast<float>(scratch.best[index] / routes_.unit() + 1));
        scratch.starts.emplace_back(group.start);
    }

    void add_addresses(Node node, std::uint32_t first, std::uint32_t end, Scratch& scratch) const {
        if (first < end) {
            const std::size_t last = layout_.first_group_from(end);
            for (std::size_t index = layout_.first_group_from(first + 1) - 1; index < last;
                 ++index) {
                add_columns(node, index, first, end, scratch);
            }
        }
    }

    // A hub has no budget. Its entries for the groups that it reaches by the tree mean nothing.
    void choose_freely(Node hub) {
        std::vector<Cost> best(routes_.row(hub), routes_.row(hub) + groups_.size());
        Table table;
        for (const Group& group : groups_) {
            const Address start(group.start);
            table.push_back({start, find_entry(routes_.table(hub), start)->action});
        }
        for (const Port port : onward_[hub]) {
            const Link& link = graph_.link(hub, port);
            for (std::size_t index = 0; index < groups_.size(); ++index) {
                if (const Cost cost = routes_.step(link) + routes_.row(link.to)[index];
                    cost < best[index]) {
                    best[index] = cost;
                    table[index].action = Action::send(port);
                }
            }
        }
        routes_.set_table(hub, std::move(table));
    }

    void choose(Node node, std::size_t budget, Scratch& scratch) {
        if (layout_.hub_bit(node) != 0) {
            choose_freely(node);
            return;
        }
        list_choices(node, budget, scratch);
        if (scratch.choices.empty()) {
            return;
        }
        gather_offers(node, scratch);
        scratch.fit.start(scratch.choices.size());
        scratch.losses.resize(scratch.choices.size());
        scratch.starts.clear();
        const std::uint32_t own = tree_[node].number;
        const bool wraps = budget < least_unwrapped_budget;
        add_addresses(node, wraps ? own + 1 : 0, wraps ? graph_.size() : own, scratch);
        add_addresses(node, wraps ? 0 : own + 1, wraps ? own : graph_.size(), scratch);

        std::vector<IntervalFit::Interval> intervals = scratch.fit.lossless();
        if (intervals.size() > budget) {
            scratch.cramped = true;
            intervals = scratch.fit.best(budget);
        }
        Table table;
        for (const auto& [first, choice] : intervals) {
            table.push_back({scratch.starts[first], scratch.choices[choice]});
        }
        if (!table.empty()) {
            table.front().from = wraps ? table.front().from : Address(0);
            sort_table(table);
            merge_runs(table);
            routes_.set_table(node, std::move(table));
        }
    }

    // Moves the hub's table into the addresses.
    void write_hub(Node hub, NodeMap<Routing>& nodes) const {
        const std::uint32_t bit = layout_.hub_bit(hub);
        for (const Group& group : groups_) {
            const bool is_gate = (group.gates & bit) != 0 && !layout_.follows_tree(hub, group);
            const Table& table =
                layout_.follows_tree(hub, group) ? layout_.tree_table(hub) : routes_.table(hub);
            Port to_top;
            for (std::uint32_t number = group.start; number < group.end; ++number) {
                const Node node = tree_.preorder[number];
                if (is_gate && tree_[node].parent == group.head) {
                    to_top = graph_.port_to(hub, node);
                }
                const Port port =
                    is_gate ? to_top : find_entry(table, Address(number))->action.port();
                nodes[node].tail.push_back(node == hub ? 0 : port.value);
            }
        }
        const auto word = static_cast<std::uint8_t>(nodes[hub].tail.size());
        nodes[hub].table = {{Address(0), {Verb::header_port, word}}};
    }

    const Graph& graph_;
    const BudgetLayout& layout_;
    const SpanningTree& tree_;
    const std::vector<Group>& groups_;
    GroupRoutes<Cost> routes_;
    std::vector<Scratch> scratch_;
    NodeMap<std::vector<Port>> onward_;
};

}  // namespace

std::unique_ptr<BudgetTables> BudgetTables::along_tree(const Graph& graph,
                                                       const BudgetLayout& layout) {
    constexpr std::size_t most_exact_hops = 1 << 22;
    if (has_equal_costs(graph) && graph.size() < most_exact_hops) {
        return std::make_unique<Tables<float>>(graph, layout);
    }
    return std::make_unique<Tables<double>>(graph, layout);
}

}  // namespace waypost
