#include "control/demands/collector.h"

#include <algorithm>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/lookalikes.h"
#include "control/topology/units.h"

namespace waypost {
namespace {

// Far enough from the ends of a double that no sum, product or share leaves its range.
constexpr double least_rate = 1e-100;
constexpr double greatest_rate = 1e100;

std::string loose(std::string_view name) {
    return lowercase(normalized(std::string(name)));
}

template <typename Map, typename Key>
void enter(Map& map, Key key, Node node) {
    Node& entry = map.emplace(std::move(key), node).first->second;
    entry = entry == node ? node : no_node;
}

}  // namespace

std::optional<RateUnit> rate_unit(std::string_view text) {
    const std::optional<Unit> unit = find_unit(text);
    if (!unit || unit->measure != Measure::rate) {
        return std::nullopt;
    }
    double factor = 1;
    for (const std::string prefix : {"", "k", "M", "G", "T"}) {
        if (unit->times == factor || unit->times == 8 * factor) {
            return RateUnit{prefix + (unit->times == factor ? "bit/s" : "B/s"), unit->times};
        }
        factor *= 1000;
    }
    return RateUnit{std::string(text), unit->times};
}

void sort_demands(std::vector<Demand>& demands) {
    std::ranges::stable_sort(demands, {},
                             [](const Demand& each) { return std::pair(each.to, each.from); });
}

DemandCollector::DemandCollector(std::string source, const Graph& graph, DemandOptions options)
    : source_(std::move(source)), graph_(graph), options_(std::move(options)) {
    for (const Node node : graph.nodes()) {
        by_id_.emplace(graph.id(node), node);
        enter(by_name_, std::string_view(graph.name(node)), node);
        enter(by_loose_, loose(graph.id(node)), node);
        enter(by_loose_, loose(graph.name(node)), node);
    }
}

void DemandCollector::fail(const std::string& complaint) const {
    throw InputError("{}{}: {}", source_, line_ == 0 ? "" : fmt::format(", line {}", line_),
                     printable(complaint));
}

std::optional<Node> DemandCollector::match(std::string_view id_or_name) const {
    for (const auto* map : {&by_id_, &by_name_}) {
        if (const auto found = map->find(id_or_name); found != map->end()) {
            return found->second;
        }
    }
    const auto found = by_loose_.find(loose(id_or_name));
    return found == by_loose_.end() ? std::nullopt : std::optional(found->second);
}

bool DemandCollector::knows(std::string_view id_or_name) const {
    return match(id_or_name).has_value();
}

Node DemandCollector::node(std::string_view id_or_name) const {
    const std::optional<Node> found = match(id_or_name);
    if (found == no_node) {
        fail(fmt::format("several nodes are named '{}'; give an id instead", excerpt(id_or_name)));
    }
    if (found) {
        return *found;
    }
    std::vector<std::string> words;
    for (const Node node : graph_.nodes()) {
        words.push_back(graph_.id(node));
        words.push_back(graph_.name(node));
    }
    const std::string hint = did_you_mean(id_or_name, words);
    fail(fmt::format("the topology has no node '{}'{}", excerpt(id_or_name),
                     hint.empty() ? "; `waypost show` lists its nodes" : hint));
}

Node DemandCollector::node_at(std::string_view place) {
    const std::int64_t number = parse_integer(place).value_or(-1);
    if (number < 0 || std::cmp_greater_equal(number, graph_.size())) {
        fail(
            fmt::format("the topology has no node '{}': REPETITA counts nodes by their place, here "
                        "from 0 to {}; give the topology that the demands were made for",
                        excerpt(place), graph_.size() - 1));
    }
    result_.by_place = true;
    return Node(number);
}

std::vector<Node> DemandCollector::nodes_of_matrix(std::size_t size) {
    if (size != graph_.size()) {
        fail(
            fmt::format("this matrix is for {}, and the topology has {}; give the topology that it "
                        "was made for, or put the nodes' names above and beside a square",
                        counted(size, "node"), graph_.size()));
    }
    std::vector<Node> nodes;
    for (std::size_t id = by_id_.contains("0") ? 0 : 1; by_id_.contains(std::to_string(id)); ++id) {
        nodes.push_back(by_id_[std::to_string(id)]);
    }
    if (nodes.size() != size) {
        nodes.clear();
        for (const Node node : graph_.nodes()) {
            nodes.push_back(node);
        }
        result_.by_place = true;
        note(
            fmt::format("the matrix has no labels, so its rows are the nodes in the topology's "
                        "order, from '{}' to '{}'",
                        excerpt(graph_.name(nodes.front())), excerpt(graph_.name(nodes.back()))));
    }
    return nodes;
}

void DemandCollector::set_unit(RateUnit unit) {
    result_.unit = std::move(unit);
    result_.unit_assumed = false;
}

void DemandCollector::name_unit(std::string_view name) {
    if (const std::optional<RateUnit> unit = rate_unit(name)) {
        set_unit(*unit);
    } else if (!name.empty() && !options_.unit_is_given) {
        fail(
            fmt::format("the unit '{}' is no bit rate; say what one of it is worth with "
                        "--demand-unit, as in --demand-unit Mbit/s",
                        excerpt(name)));
    }
}

void DemandCollector::check_rate(double rate, std::string_view text) const {
    if (!(rate >= 0 && rate <= greatest_rate)) {
        fail(fmt::format("expected a rate from 0 to {}, found '{}'", greatest_rate, excerpt(text)));
    }
}

double DemandCollector::rate(std::string_view text) const {
    const double rate = parse_real(text).value_or(-1);
    check_rate(rate, text);
    return rate;
}

void DemandCollector::add(Node from, Node to, double rate) {
    if (rate >= least_rate && from == to) {
        ++to_itself_;
    } else if (rate >= least_rate) {
        result_.list.push_back({from, to, rate});
    }
}

Demands DemandCollector::finish() && {
    at_line(0);
    if (result_.list.empty()) {
        fail(
            "found no demand above 0 between two nodes; expected REPETITA or SNDlib demands, "
            "rows of source, destination and rate, or a square matrix");
    }
    sort_demands(result_.list);
    std::vector<Demand> merged;
    for (const Demand& demand : result_.list) {
        if (!merged.empty() && merged.back().from == demand.from && merged.back().to == demand.to) {
            merged.back().rate += demand.rate;
        } else {
            merged.push_back(demand);
        }
    }
    if (merged.size() < result_.list.size()) {
        note(fmt::format("added {} to an earlier one of the same pair",
                         counted(result_.list.size() - merged.size(), "demand")));
    }
    if (to_itself_ > 0) {
        note(fmt::format("left out {} from a node to itself", counted(to_itself_, "demand")));
    }
    result_.list = std::move(merged);
    return std::move(result_);
}

}  // namespace waypost
