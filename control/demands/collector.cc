#include "control/demands/collector.h"

#include <algorithm>
#include <array>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/lookalikes.h"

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
    constexpr std::string_view prefixes = "kmgt";
    const std::string lowered = lowercase(text);
    const std::size_t power = lowered.empty() ? 0 : prefixes.find(lowered.front()) + 1;
    const std::string_view rest = std::string_view(lowered).substr(power > 0 ? 1 : 0);
    const auto is_among = [&](std::initializer_list<std::string_view> words) {
        return std::ranges::find(words, rest) != words.end();
    };
    const bool is_short = is_among({"b/s", "bps"});
    // Only "MB/s" and "MBps" are bytes: "MBPS" is how "Mbps" looks in capitals.
    const bool bytes =
        is_among({"byte/s", "bytes/s"}) || text.ends_with("B/s") || text.ends_with("Bps");
    if (bytes ? !is_short && !rest.starts_with("byte")
              : !is_short && !is_among({"bit", "bits", "bit/s", "bits/s", "bitpersec"})) {
        return std::nullopt;
    }
    const std::array<std::string, 5> names = {"", "k", "M", "G", "T"};
    constexpr std::array factors = {1.0, 1e3, 1e6, 1e9, 1e12};
    return RateUnit{names[power] + (bytes ? "B/s" : "bit/s"), factors[power] * (bytes ? 8 : 1)};
}

void sort_demands(std::vector<Demand>& demands) {
    std::ranges::stable_sort(demands, {},
                             [](const Demand& each) { return std::pair(each.to, each.from); });
}

DemandCollector::DemandCollector(std::string source, const Graph& graph)
    : source_(std::move(source)), graph_(graph) {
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

void DemandCollector::set_unit(RateUnit unit) {
    result_.unit = std::move(unit);
    result_.unit_assumed = false;
}

double DemandCollector::rate(std::string_view text) const {
    const double rate = parse_real(text).value_or(-1);
    if (!(rate >= 0 && rate <= greatest_rate)) {
        fail(fmt::format("expected a rate from 0 to {}, found '{}'", greatest_rate, excerpt(text)));
    }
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
            "found no demand above 0 between two nodes; expected REPETITA or SNDlib demands, or "
            "rows of source, destination and rate");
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
