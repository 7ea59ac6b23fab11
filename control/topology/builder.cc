#include "control/topology/builder.h"

#include <algorithm>
#include <cmath>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/limits.h"
#include "control/topology/link_values.h"
#include "control/topology/lookalikes.h"
#include "control/topology/lookup.h"

namespace waypost {
namespace {

std::string describe_link(const Graph& graph, Node from, Node to) {
    return fmt::format("the link from {} to {}", describe_node(graph, from),
                       describe_node(graph, to));
}

// In milliseconds or Mbit/s, without the noise of converting twice.
double cost_in(const Unit& unit, double number) {
    return parse_real(fmt::format("{:.15g}", as_cost({unit.measure, unit.of(number)})))
        .value_or(NAN);
}

}  // namespace

GraphBuilder::GraphBuilder(std::string source, ReadOptions options)
    : source_(std::move(source)), options_(std::move(options)) {}

void GraphBuilder::at_offset(std::string_view text, std::size_t offset) {
    offset = std::min(offset, text.size());
    const auto [low, high] = std::minmax(offset, counted_offset_);
    const std::size_t crossed = std::ranges::count(text.substr(low, high - low), '\n');
    counted_lines_ = offset < counted_offset_ ? counted_lines_ - crossed : counted_lines_ + crossed;
    counted_offset_ = offset;
    line_ = counted_lines_ + 1;
}

void GraphBuilder::fail(const std::string& complaint) const {
    if (line_ == 0) {
        throw InputError("{}: {}", source_, printable(complaint));
    }
    throw InputError("{}, line {}: {}", source_, line_, printable(complaint));
}

Node GraphBuilder::declare(Identity identity) {
    if (identity.id.empty()) {
        fail("expected the id of a node, found nothing");
    }
    if (std::max(identity.id.size(), identity.name.size()) > max_name_bytes) {
        fail(fmt::format("the id or name of node '{}' is longer than the limit of {} bytes",
                         excerpt(identity.id), max_name_bytes));
    }
    if (result_.graph.size() == max_nodes) {
        fail(fmt::format("more nodes than the limit of {}", max_nodes));
    }
    if (!by_id_.emplace(identity.id, Node(result_.graph.size())).second) {
        fail(fmt::format("two nodes have the id '{}'; ids must differ", excerpt(identity.id)));
    }
    if (identity.position && !std::isfinite(identity.position->x + identity.position->y)) {
        identity.position.reset();
    }
    identity.name = trimmed(identity.name);
    return result_.graph.add_node(std::move(identity));
}

Node GraphBuilder::node(std::string_view id) {
    std::string key(id);
    const auto found = by_id_.find(key);
    return found == by_id_.end() ? declare({std::move(key)}) : found->second;
}

Node GraphBuilder::find(std::string_view id) const {
    const auto found = by_id_.find(std::string(id));
    return found == by_id_.end() ? no_node : found->second;
}

Node GraphBuilder::declared(std::string_view id) const {
    const Node found = find(id);
    if (found == no_node) {
        std::vector<std::string> ids;
        for (const Node node : result_.graph.nodes()) {
            ids.push_back(result_.graph.id(node));
        }
        fail(fmt::format("a link ends at '{}', but no node has that id{}", excerpt(id),
                         did_you_mean(id, ids)));
    }
    return found;
}

bool GraphBuilder::is_cost(std::string_view attribute) {
    if (options_.cost.empty()) {
        return false;
    }
    if (attributes_.size() < 40 && !attributes_.contains(attribute)) {
        attributes_.insert(excerpt(attribute));
    }
    const bool matches = lowercase(attribute) == lowercase(options_.cost);
    cost_seen_ = cost_seen_ || matches;
    return matches;
}

double GraphBuilder::checked_cost(Node from, Node to, const std::optional<WrittenCost>& written) {
    if (!written || trimmed(written->text).empty()) {
        // Reported at the end, when it is known whether the attribute was merely mistyped.
        if (!first_without_cost_) {
            first_without_cost_ = {line_, {from, to, 0}};
        }
        return 0;
    }
    cost_seen_ = true;
    // A bare number is the cost as it stands, unless the file gives it a unit.
    const Numeral numeral = read_numeral(written->text);
    const std::optional<Unit> unit = find_unit(numeral.unit.empty() ? written->unit : numeral.unit);
    Readings cost = numeral.value;
    if (unit) {
        cost = cost.converted([&](double number) { return cost_in(*unit, number); });
    }
    const auto is_bad = [](double value) { return !std::isnan(value) && !is_valid_cost(value); };
    if (!cost.exist() || is_bad(cost.by_point) || is_bad(cost.by_comma) ||
        (!unit && !numeral.unit.empty())) {
        fail(fmt::format("{} costs '{}'; expected a finite number from 0 to {}",
                         describe_link(result_.graph, from, to), excerpt(written->text), max_cost));
    }
    if (!unit && !written->unit.empty() && odd_cost_unit_.text.empty()) {
        odd_cost_unit_ = {line_, excerpt(written->unit)};
    }
    cost_mark_.observe(cost, written->text, line_);
    costs_by_comma_.push_back(std::abs(cost.by_comma));
    cost_is_bare_.push_back(!unit);
    return std::abs(cost.by_point);
}

void GraphBuilder::settle_costs(const DecimalHints& hints) {
    const DecimalMark::Decision decision = cost_mark_.decide(hints, "cost");
    for (const DecimalMark::Remark& remark : {decision.doubt, decision.misfit}) {
        if (!remark.text.empty()) {
            at_line(remark.line);
            fail(remark.text);
        }
    }
    if (!decision.assumption.text.empty()) {
        note(with_line(decision.assumption.line, decision.assumption.text));
    }
    // Beside costs with units, bare ones must be brought to the same scale.
    const bool has_units = std::ranges::count(cost_is_bare_, false) > 0;
    if (has_units && !odd_cost_unit_.text.empty()) {
        at_line(odd_cost_unit_.line);
        fail(fmt::format("expected a unit such as ms or Mbit/s, found '{}'", odd_cost_unit_.text));
    }
    const std::optional<Unit> named = find_unit(unit_in_name(cost_heading_));
    for (std::size_t index = 0; index < costs_by_comma_.size(); ++index) {
        double& cost = arcs_[index].cost;
        cost = decision.mark == ',' ? costs_by_comma_[index] : cost;
        if (has_units && named && cost_is_bare_[index]) {
            cost = std::min(max_cost, cost_in(*named, cost));
        }
    }
    costs_by_comma_ = std::vector<double>();
}

void GraphBuilder::cost(std::string_view text, std::string_view unit, std::string_view heading) {
    cost_ = {std::string(text), std::string(unit)};
    cost_heading_ = heading;
}

void GraphBuilder::attribute(std::string_view name, std::string_view text, std::string_view unit) {
    collector_.add(name, text, unit);
    if (is_cost(name)) {
        cost(text, unit, name);
    }
}

void GraphBuilder::fixed_attribute(std::string_view name, std::string_view text,
                                   std::string_view unit) {
    attribute(name, text, unit);
    if (!options_.cost.empty() && usual_name(options_.cost) == name) {
        cost(text, unit);
    }
}

void GraphBuilder::link(Node from, Node to) {
    const std::optional<WrittenCost> cost = std::exchange(cost_, std::nullopt);
    collector_.assign(from, to, line_, [&] { return describe_link(result_.graph, from, to); });
    if (from == to) {
        ++loops_;
        return;
    }
    if (arcs_.size() == max_links) {
        fail(fmt::format("more links than the limit of {}", max_links));
    }
    arcs_.push_back({from, to, options_.cost.empty() ? 1 : checked_cost(from, to, cost)});
}

void GraphBuilder::require_costs() {
    if (!first_without_cost_) {
        return;
    }
    if (!cost_seen_) {
        const std::vector<std::string> names(attributes_.begin(), attributes_.end());
        fail(fmt::format("no link has '{}' (links have {}){}", options_.cost,
                         names.empty() ? "no named attributes" : joined(names),
                         did_you_mean(options_.cost, names)));
    }
    const auto& [line, arc] = *first_without_cost_;
    at_line(line);
    fail(fmt::format("{} has no cost '{}'; give it one, or leave out --cost",
                     describe_link(result_.graph, arc.from, arc.to), options_.cost));
}

// Keeps the first arc between two nodes, at the lowest cost of all, and marks the others as loops.
void GraphBuilder::merge_repeats() {
    constexpr std::uint32_t none = UINT32_MAX;
    NodeMap<std::uint32_t> first(result_.graph.size(), none);
    std::vector<std::uint32_t> next(arcs_.size());
    for (std::uint32_t index = arcs_.size(); index-- > 0;) {
        next[index] = std::exchange(first[std::min(arcs_[index].from, arcs_[index].to)], index);
    }
    NodeMap<Arc*> kept_to(result_.graph.size(), nullptr);
    std::size_t repeats = 0;
    std::size_t uneven = 0;
    for (const Node low : result_.graph.nodes()) {
        for (std::uint32_t index = first[low]; index != none; index = next[index]) {
            Arc& arc = arcs_[index];
            Arc*& kept = kept_to[std::max(arc.from, arc.to)];
            if (kept == nullptr || std::min(kept->from, kept->to) != low) {
                kept = &arc;
                continue;
            }
            ++repeats;
            uneven += arc.from != kept->from && arc.cost != kept->cost ? 1 : 0;
            kept->cost = std::min(kept->cost, arc.cost);
            arc.to = arc.from;
        }
    }
    if (repeats > 0) {
        note(fmt::format("merged {}: two nodes share one link, at the lowest cost",
                         counted(repeats, "parallel or reversed link")));
    }
    if (uneven > 0) {
        note(fmt::format("costs differ by direction on {}; the lower one counts both ways",
                         counted(uneven, "link")));
    }
}

void GraphBuilder::shared_link(std::string_view name, const std::vector<Node>& members,
                               const std::function<void()>& add_attributes) {
    std::set<Node> seen;
    std::vector<Node> ends = members;
    std::erase_if(ends, [&](Node node) { return !seen.insert(node).second; });
    if (ends.size() == 2) {
        add_attributes();
        link(ends[0], ends[1]);
    } else if (ends.size() > 2) {
        std::string id(name);
        while (find(id) != no_node) {
            id += "-lan";
        }
        const Node segment = declare({std::move(id)});
        ++segments_;
        for (const Node end : ends) {
            add_attributes();
            link(end, segment);
        }
    }
}

void GraphBuilder::expect_links(std::size_t count, std::string_view noun, bool either_way) {
    expected_links_ = {count, std::string(noun), either_way};
}

void GraphBuilder::compare_count(std::size_t declared, std::size_t found, std::string_view noun) {
    if (declared != found) {
        note(fmt::format("the file declares {} but lists {}{}", counted(declared, noun), found,
                         found < declared ? "; it may be cut short" : ""));
    }
}

void GraphBuilder::compare_counts() {
    const std::size_t nodes = result_.graph.size();
    const std::size_t listed = arcs_.size() + loops_;
    const std::size_t links = result_.graph.link_count();
    if (expected_nodes_) {
        compare_count(*expected_nodes_, nodes, "node");
    }
    if (expected_links_) {
        const auto& [count, noun, either_way] = *expected_links_;
        const bool agrees = either_way && (count == links || count == 2 * links);
        // Half of a file that lists each link twice would agree too, so this is never silent.
        if (agrees && count != listed) {
            note(fmt::format("the file declares {} and lists {}, which make {}",
                             counted(count, noun), listed, counted(links, "link")));
        } else {
            compare_count(count, listed, noun);
        }
    }
    if (expected_either_ && expected_either_ != nodes && expected_either_ != listed) {
        note(fmt::format("the file declares a count of {} but lists {} and {}", *expected_either_,
                         counted(nodes, "node"), counted(listed, "link")));
    }
}

void GraphBuilder::refuse_demands(std::string_view format) {
    at_line(0);
    fail(
        fmt::format("this is a file of {} traffic demands, not a topology; give it to `compare "
                    "TOPO --demands FILE`, with the topology that it belongs to",
                    format));
}

Topology GraphBuilder::finish() && {
    at_line(0);
    if (result_.graph.size() == 0) {
        fail("expected a topology, found no nodes");
    }
    const bool by_distance = !cost_seen_ && lowercase(options_.cost) == "geo";
    const DecimalHints hints = {options_.decimal, delimiter_, collector_.shown_mark()};
    if (!by_distance) {
        require_costs();
        settle_costs(hints);
    }
    for (std::string& text :
         notes_on_lookalikes(result_.graph, [&](const std::string& id) { return find(id); })) {
        note(std::move(text));
    }
    if (segments_ > 0) {
        note(fmt::format(
            "added a node for {} that more than two nodes share",
            segments_ == 1 ? "a segment" : fmt::format("each of {} segments", segments_)));
    }
    by_id_ = decltype(by_id_)();
    merge_repeats();
    if (loops_ > 0) {
        note("dropped " + counted(loops_, "self-loop"));
    }
    for (const Arc& arc : arcs_) {
        if (arc.from != arc.to) {
            result_.graph.add_link(arc.from, arc.to, arc.cost);
        }
    }
    compare_counts();
    result_.graph.link_attributes() = std::move(collector_).finish(hints, result_.notes);
    if (by_distance) {
        try {
            if (std::string text = set_costs(result_.graph, "geo"); !text.empty()) {
                note(std::move(text));
            }
        } catch (const InputError& error) {
            fail(error.what());
        }
    }
    return std::move(result_);
}

}  // namespace waypost
