// Facts about the labels of a plan, which schemes promise and `verify` reports.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "control/plan/plan.h"

namespace waypost {

// By port number: whether an entry of the node's own table names that port.
std::vector<bool> labeled_ports(const Plan& plan, Node node);

// The ends of each link that no entry names at either end.
std::vector<std::pair<Node, Node>> unused_links(const Plan& plan);

// Kind interval: a node whose last interval wraps round to another node's address, or no_node.
Node first_that_wraps(const Plan& plan);

// Kinds prefix and path: two nodes, of which the first's address is a prefix of the second's.
std::optional<std::pair<Node, Node>> first_nested_addresses(const Plan& plan);

}  // namespace waypost
