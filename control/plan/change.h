// One change to a network, and what it does to the topology alone.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "control/core/error.h"
#include "control/plan/plan.h"

namespace waypost {

enum class Operation { add_node, add_link, remove_link, remove_node, set_cost, shift, join };

struct Change {
    Operation operation = Operation::add_node;
    // The neighbors of a new node, the two ends of a link, the node to remove, or for `join` a node
    // of this plan and then one of the other.
    std::vector<Node> nodes;
    std::string new_id;
    double cost = 1;
    std::int64_t amount = 0;            // of a shift
    std::shared_ptr<const Plan> other;  // to join
};

// The change is sound, but the scheme's tables cannot follow it. Labeling afresh would do.
class CannotAbsorb : public InputError {
public:
    using InputError::InputError;
};

// Whether the one new link is a bridge, to a new leaf or to a joined plan. Routes on either side
// of it stay as they were.
bool adds_bridge(const Change& change);

// Throws InputError if the change makes no sense on this graph, or would disconnect it.
void check_change(const Graph& graph, const Change& change);

// New nodes come last. Where a joined plan repeats an id, all its ids get a prefix such as "b.".
void change_graph(Graph& graph, const Change& change);

// Changes the graph of a plan of kind interval, prefix or path. New nodes get empty tables, entries
// for a port that goes are dropped, and the others follow their port to its new number.
void change_topology(Plan& plan, const Change& change);

}  // namespace waypost
