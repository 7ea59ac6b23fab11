// What every reader of demands shares: finding nodes, units, error positions, and the rules for
// repeats.
#pragma once

#include <optional>
#include <string_view>
#include <unordered_map>

#include "control/demands/demands.h"

namespace waypost {

// From "kbit/s", "Mbps", "GBITPERSEC", "MB/s" and the like.
std::optional<RateUnit> rate_unit(std::string_view text);

// Into the order of Demands::list.
void sort_demands(std::vector<Demand>& demands);

class DemandCollector {
public:
    // `source` names the input in messages.
    DemandCollector(std::string source, const Graph& graph, DemandOptions options);

    const DemandOptions& options() const { return options_; }
    std::size_t node_count() const { return graph_.size(); }

    // The line that later errors refer to; 0 where there is none.
    void at_line(std::size_t line) { line_ = line; }
    [[noreturn]] void fail(const std::string& complaint) const;
    void note(std::string text) { result_.notes.push_back(std::move(text)); }

    bool knows(std::string_view id_or_name) const;
    // By id, else by name, else by either in any letter case or Unicode normalization.
    Node node(std::string_view id_or_name) const;
    // By its place in the topology, from 0.
    Node node_at(std::string_view place);
    // For the rows of a matrix without labels: by their ids if those count from 0 or 1, and else by
    // their places.
    std::vector<Node> nodes_of_matrix(std::size_t size);

    const RateUnit& unit() const { return result_.unit; }
    void set_unit(RateUnit unit);
    // The same by the file's word for it, if that is not empty. An unknown one is an error.
    void name_unit(std::string_view name);
    void check_rate(double rate, std::string_view text) const;
    // A plain number, from 0.
    double rate(std::string_view text) const;
    void add(Node from, Node to, double rate);

    Demands finish() &&;

private:
    // Nothing if no node matches, and no_node if several do.
    std::optional<Node> match(std::string_view id_or_name) const;

    std::string source_;
    const Graph& graph_;
    DemandOptions options_;
    std::unordered_map<std::string_view, Node> by_id_;
    std::unordered_map<std::string_view, Node> by_name_;
    std::unordered_map<std::string, Node> by_loose_;
    std::size_t line_ = 0;
    std::size_t to_itself_ = 0;
    Demands result_;
};

}  // namespace waypost
