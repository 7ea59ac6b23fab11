#include "control/schemes/short_cuts.h"

#include <algorithm>
#include <utility>

#include "control/core/parallel.h"
#include "control/plan/tables.h"

namespace waypost {

Table with_singles(const Table& base, Table singles, Address own, std::size_t key_count) {
    // Of the entries for one key the first is kept, so the singles win.
    Table table = std::move(singles);
    const auto resume_at = [&](Address key) {
        key.value += key == own ? 1 : 0;
        if (key.value < key_count) {
            table.push_back({key, find_entry(base, key)->action});
        }
    };
    for (std::size_t index = 0, count = table.size(); index < count; ++index) {
        resume_at(Address(table[index].from.value + 1));
    }
    resume_at(Address(0));
    for (const Entry& entry : base) {
        resume_at(entry.from);
    }
    std::ranges::stable_sort(table, {}, &Entry::from);
    const auto same_key = [](const Entry& one, const Entry& other) {
        return one.from == other.from;
    };
    table.erase(std::unique(table.begin(), table.end(), same_key), table.end());
    merge_runs(table);
    return {table.begin(), table.end()};
}

void add_short_cuts(const Graph& graph, const NodeMap<Address>& keys,
                    const std::function<SearchLimit(Node)>& reach, NodeMap<Table>& tables) {
    std::vector<PathSearch> searches(worker_count(), PathSearch(graph));
    std::vector<NodeMap<Table>> singles(worker_count(), NodeMap<Table>(graph.size()));
    parallel_for("Finding short cuts", graph.size(), [&](std::size_t index, std::size_t worker) {
        const Node destination(index);
        PathSearch& search = searches[worker];
        search.run(destination, reach(destination));
        for (const Node node : std::span(search.order()).subspan(1)) {
            const Action& usual = find_entry(tables[node], keys[destination])->action;
            if (usual.verb != Verb::send ||
                !search.leads_to_source(node, graph.link(node, usual.port()))) {
                singles[worker][node].push_back(
                    {keys[destination], Action::send(search.port(node))});
            }
        }
    });
    parallel_for("Adding short cuts", graph.size(), [&](std::size_t index, std::size_t) {
        const Node node(index);
        Table all;
        for (NodeMap<Table>& share : singles) {
            const Table part = std::exchange(share[node], {});
            all.insert(all.end(), part.begin(), part.end());
        }
        tables[node] = with_singles(tables[node], std::move(all), keys[node], graph.size());
    });
}

}  // namespace waypost
