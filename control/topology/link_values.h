// Each link's delay or rate, from an attribute of its topology or from where its ends lie.
// parse_delay and parse_rate, for texts such as "5ms" and "1Gbit", come with this header.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "control/topology/graph.h"
#include "control/topology/units.h"

namespace waypost {

// A value for each link, the same at both its ends.
struct LinkValues {
    NodeMap<std::vector<std::optional<double>>> by_port;  // from port 1
    std::size_t missing = 0;                              // the links without a value

    std::optional<double> at(Node node, Port port) const { return by_port[node][port.value - 1]; }
    // The median of the values, which suits a link that has none. 0 if there are none.
    double median() const;
};

// In seconds. `source` is what --delay takes: one delay for all links such as "5ms", the name of an
// attribute in any letter case, or "geo", the great circle at 200 km a millisecond. Throws
// InputError for an unknown attribute, a value without a unit or a negative one, and if no link
// has a value. `what` names the option in messages.
LinkValues link_delays(const Graph& graph, std::string_view source,
                       std::string_view what = "--delay");
// In bit/s, likewise: "1Gbit" or an attribute. A link whose rate is 0 in the file has none.
LinkValues link_rates(const Graph& graph, std::string_view source,
                      std::string_view what = "--rate");

// The names of the attributes that can be used as this measure, in the order of the file.
std::vector<std::string> attributes_of(const Graph& graph, Measure measure);

// The word that the readers use for an attribute: "capacity" for "bw", "delay" for "latency".
std::string usual_name(std::string_view name);

// Between two places given as longitude and latitude.
double great_circle_km(Position from, Position to);

// What --cost makes of a delay or a rate: milliseconds, or Mbit/s.
double as_cost(Quantity quantity);

// Sets all costs from what a graph keeps: an attribute, or "geo" for kilometres. Returns a note if
// some links got a default, and else "". Throws InputError.
std::string set_costs(Graph& graph, std::string_view source);

}  // namespace waypost
