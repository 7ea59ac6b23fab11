#include "control/topology/link_values.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/limits.h"
#include "control/topology/lookup.h"

namespace waypost {
namespace {

constexpr double earth_radius_km = 6371;
constexpr double fiber_km_per_second = 200'000;

LinkValues for_each_link(const Graph& graph,
                         const std::function<std::optional<double>(Node, Node)>& value_of) {
    LinkValues values;
    for (const Node node : graph.nodes()) {
        values.by_port.push_back({});
        for (const Link& link : graph.links(node)) {
            const std::optional<double> value =
                node < link.to ? value_of(node, link.to) : values.at(link.to, link.back);
            values.by_port[node].push_back(value);
            values.missing += node < link.to && !value ? 1 : 0;
        }
    }
    return values;
}

bool is_empty(const LinkValues& values, const Graph& graph) {
    return values.missing > 0 && values.missing == graph.link_count();
}

void require_geography(const Graph& graph, std::string_view what) {
    if (graph.is_drawing()) {
        throw InputError(
            "{} geo needs longitudes and latitudes, but this topology's positions are those of a "
            "drawing; name an attribute instead",
            what);
    }
    for (const Node node : graph.nodes()) {
        const std::optional<Position>& place = graph.identity(node).position;
        if (place && (std::abs(place->x) > 180 || std::abs(place->y) > 90)) {
            throw InputError(
                "{} geo needs longitudes and latitudes, but {} lies at {}, {}; correct that, or "
                "name an attribute instead",
                what, describe_node(graph, node), place->x, place->y);
        }
    }
}

// Each link's length, in units of so many kilometres.
LinkValues lengths(const Graph& graph, double unit_km, std::string_view what) {
    require_geography(graph, what);
    LinkValues values = for_each_link(graph, [&](Node a, Node b) -> std::optional<double> {
        const std::optional<Position>& from = graph.identity(a).position;
        const std::optional<Position>& to = graph.identity(b).position;
        if (!from || !to) {
            return std::nullopt;
        }
        return great_circle_km(*from, *to) / unit_km;
    });
    if (is_empty(values, graph)) {
        throw InputError(
            "{} geo needs positions, and no link has one at both ends; give the nodes a "
            "Longitude and a Latitude",
            what);
    }
    return values;
}

const LinkAttribute* find_attribute(const Graph& graph, std::string_view source) {
    const LinkAttributes& attributes = graph.link_attributes();
    const auto is_source = [&](const auto& other) {
        return lowercase(other.first) == lowercase(source);
    };
    if (attributes.find(source) != nullptr || std::ranges::any_of(attributes.unitless, is_source)) {
        return attributes.find(source);
    }
    return attributes.find(usual_name(source));
}

bool means_geo(const Graph& graph, std::string_view source) {
    return lowercase(source) == "geo" && graph.link_attributes().find(source) == nullptr;
}

[[noreturn]] void refuse_attribute(const Graph& graph, std::string_view source, Measure measure,
                                   std::string_view what) {
    std::vector<std::string> usable = attributes_of(graph, measure);
    const bool is_delay = measure == Measure::delay;
    const char* example = is_delay ? "5ms" : "100Mbit";
    const std::string choices =
        fmt::format("{} takes a value such as {}{}{}", what, example, is_delay ? ", or geo" : "",
                    usable.empty() ? "" : ", or an attribute: " + printable(joined(usable)));
    const std::string shown = printable(excerpt(source));
    if (const LinkAttribute* other = graph.link_attributes().find(source)) {
        throw InputError("'{}' is a {}, not a {}; {}", shown, measure_name(other->measure),
                         measure_name(measure), choices);
    }
    std::vector<std::string> others;
    for (const auto& [name, sample] : graph.link_attributes().unitless) {
        if (lowercase(name) == lowercase(source)) {
            throw InputError(
                "the values of '{}', such as '{}', have no known unit; write them as in {}, or end "
                "the "
                "attribute's name in _{}; {}",
                shown, printable(sample), example, is_delay ? "ms" : "mbps", choices);
        }
        others.push_back(name);
    }
    throw InputError("no link has a {} with a unit under the name '{}'{}; {}{}",
                     measure_name(measure), shown,
                     others.empty() ? "" : " (without one: " + printable(joined(others)) + ")",
                     choices, printable(did_you_mean(source, usable)));
}

LinkValues values_of(const Graph& graph, const LinkAttribute& attribute, std::string_view what) {
    if (!attribute.flaw.empty()) {
        throw InputError("{} cannot use '{}': {}; correct the topology's file", what,
                         printable(attribute.name), printable(attribute.flaw));
    }
    LinkValues values =
        for_each_link(graph, [&](Node a, Node b) { return attribute.between(a, b); });
    if (is_empty(values, graph)) {
        throw InputError("no link has a {} under '{}'; give {} a value instead",
                         measure_name(attribute.measure), printable(attribute.name), what);
    }
    return values;
}

LinkValues measured(const Graph& graph, std::string_view source, Measure measure,
                    std::string_view what) {
    const LinkAttribute* attribute = find_attribute(graph, source);
    if (attribute != nullptr && attribute->measure == measure) {
        return values_of(graph, *attribute, what);
    }
    if (attribute != nullptr || trimmed(source).find_first_of("+-.0123456789") != 0) {
        refuse_attribute(graph, source, measure, what);
    }
    const double value =
        measure == Measure::delay ? parse_delay(source, what) : parse_rate(source, what);
    return for_each_link(graph, [&](Node, Node) { return value; });
}

}  // namespace

double LinkValues::median() const {
    std::vector<double> known;
    for (const std::vector<std::optional<double>>& ends : by_port) {
        for (const std::optional<double>& value : ends) {
            if (value) {
                known.push_back(*value);
            }
        }
    }
    if (known.empty()) {
        return 0;
    }
    const auto middle = known.begin() + std::ssize(known) / 2;
    std::ranges::nth_element(known, middle);
    return *middle;
}

LinkValues link_delays(const Graph& graph, std::string_view source, std::string_view what) {
    return means_geo(graph, source) ? lengths(graph, fiber_km_per_second, what)
                                    : measured(graph, source, Measure::delay, what);
}

LinkValues link_rates(const Graph& graph, std::string_view source, std::string_view what) {
    return measured(graph, source, Measure::rate, what);
}

std::vector<std::string> attributes_of(const Graph& graph, Measure measure) {
    std::vector<std::string> names;
    for (const LinkAttribute& attribute : graph.link_attributes().measured) {
        if (attribute.measure == measure && attribute.flaw.empty() && !attribute.values.empty()) {
            names.push_back(attribute.name);
        }
    }
    return names;
}

std::string usual_name(std::string_view name) {
    std::string word = lowercase(name);
    if (word == "bw" || word == "bandwidth" || word == "rate") {
        return "capacity";
    }
    if (word == "metric" || word == "cost") {
        return "weight";
    }
    return word == "latency" ? "delay" : word;
}

double great_circle_km(Position from, Position to) {
    constexpr double radians = std::numbers::pi / 180;
    const auto haversine = [](double degrees) {
        return std::pow(std::sin(degrees * radians / 2), 2);
    };
    const double half_chord =
        std::sqrt(haversine(to.y - from.y) +
                  std::cos(from.y * radians) * std::cos(to.y * radians) * haversine(to.x - from.x));
    return 2 * earth_radius_km * std::asin(std::min(1.0, half_chord));
}

double as_cost(Quantity quantity) {
    return quantity.measure == Measure::delay ? quantity.value * 1e3 : quantity.value / 1e6;
}

std::string set_costs(Graph& graph, std::string_view source) {
    const LinkAttribute* attribute = find_attribute(graph, source);
    if (attribute == nullptr && !means_geo(graph, source)) {
        std::vector<std::string> kept = {"geo"};
        for (const LinkAttribute& each : graph.link_attributes().measured) {
            if (each.flaw.empty()) {
                kept.push_back(each.name);
            }
        }
        throw InputError(
            "a plan has its costs already, and keeps no '{}'; leave out --cost, or give it one of: "
            "{}",
            printable(excerpt(source)), printable(joined(kept)));
    }
    const LinkValues values =
        attribute == nullptr ? lengths(graph, 1, "--cost") : values_of(graph, *attribute, "--cost");
    const auto cost_of = [&](double value) {
        return attribute == nullptr ? value
                                    : std::min(max_cost, as_cost({attribute->measure, value}));
    };
    const double fallback = values.median();
    NodeMap<std::vector<Link>> links(graph.size());
    for (const Node node : graph.nodes()) {
        for (const Link& link : graph.links(node)) {
            const Port port(links[node].size() + 1);
            links[node].push_back(
                {link.to, link.back, cost_of(values.at(node, port).value_or(fallback))});
        }
    }
    graph.assign_links(std::move(links));
    if (values.missing == 0) {
        return "";
    }
    return fmt::format(
        "{} without {} cost{} the median of the others, {:.6g}{}", counted(values.missing, "link"),
        attribute == nullptr ? "a position at both ends" : "a value",
        values.missing == 1 ? "s" : "", cost_of(fallback), attribute == nullptr ? " km" : "");
}

}  // namespace waypost
