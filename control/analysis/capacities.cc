#include "control/analysis/capacities.h"

#include <algorithm>

#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost {
namespace {

// Empty if the links have no rates.
std::string usual_attribute(const Graph& graph) {
    const std::vector<std::string> names = attributes_of(graph, Measure::rate);
    for (const char* usual : {"capacity", "bandwidth", "rate", "linkspeedraw"}) {
        if (const auto found = std::ranges::find(names, usual, lowercase); found != names.end()) {
            return *found;
        }
    }
    if (names.size() > 1) {
        throw InputError("the links have several rates ({}); choose one with --capacity",
                         joined(names));
    }
    if (!names.empty()) {
        return names.front();
    }
    // Rates that cannot be used are an error to report, and no lack of capacities.
    for (const LinkAttribute& attribute : graph.link_attributes().measured) {
        if (attribute.measure == Measure::rate && !attribute.flaw.empty() &&
            names_a_measure(attribute.name)) {
            return attribute.name;
        }
    }
    return "";
}

}  // namespace

Capacities::Capacities(const Graph& graph, const std::string& source) {
    if (const std::string chosen = source.empty() ? usual_attribute(graph) : source;
        !chosen.empty()) {
        rates_ = link_rates(graph, chosen, "--capacity");
        known_ = graph.link_count() - rates_.missing;
    }
}

}  // namespace waypost
