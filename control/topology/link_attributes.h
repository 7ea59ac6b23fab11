// The delays and rates that a topology's file gave its links. They are kept by a link's two ends,
// apart from the links themselves, so that searches do not carry them and ports may be renumbered.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "control/core/ids.h"
#include "control/topology/units.h"

namespace waypost {

struct LinkValue {
    Node low;  // the end with the lower index
    Node high;
    double value = 0;
    bool operator==(const LinkValue&) const = default;
};

struct LinkAttribute {
    std::string name;  // as the file spells it
    Measure measure = Measure::delay;
    std::vector<LinkValue> values;  // ascending by their ends; a link may have none
    // Why the attribute cannot be used, such as one value without a unit. Otherwise empty.
    std::string flaw;

    // The ends may come in either order.
    std::optional<double> between(Node a, Node b) const;
    // Sorts the values. Of several for one link, the best stays: the lowest delay or the highest
    // rate. Returns how many links had values that differ.
    std::size_t settle();
    bool operator==(const LinkAttribute&) const = default;
};

struct LinkAttributes {
    std::vector<LinkAttribute> measured;
    // The names of the other attributes, each with one of its values. They serve messages alone,
    // and are neither saved nor compared.
    std::map<std::string, std::string> unitless;

    // In any letter case. Null if there is none.
    const LinkAttribute* find(std::string_view name) const;

    void remove_link(Node a, Node b);
    // Adds those of another graph, whose node n is places[n] here, or no_node if it is left out.
    void add(const LinkAttributes& other, const NodeMap<Node>& places);

    bool operator==(const LinkAttributes& other) const { return measured == other.measured; }
};

}  // namespace waypost
