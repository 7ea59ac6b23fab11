// How much each link of a topology can carry, in each direction.
#pragma once

#include <string>

#include "control/topology/link_values.h"

namespace waypost {

class Capacities {
public:
    // None is known.
    Capacities() = default;
    // `source` is one rate for all links, such as "10Gbit", or an attribute of the links. Without
    // it, the topology's own rates count, if it has any. Throws InputError.
    Capacities(const Graph& graph, const std::string& source);

    // In bit/s; 0 where it is unknown.
    double of(Node node, Port port) const {
        return known_ > 0 ? rates_.at(node, port).value_or(0) : 0;
    }
    // How many links have one.
    std::size_t known() const { return known_; }

private:
    LinkValues rates_;
    std::size_t known_ = 0;
};

}  // namespace waypost
