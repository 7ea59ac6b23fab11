// A traffic matrix: how much each node sends to each other node.
#pragma once

#include <string>
#include <vector>

#include "control/topology/graph.h"

namespace waypost {

struct Demand {
    Node from;
    Node to;
    double rate = 0;  // in the matrix's unit, and above 0
    bool operator==(const Demand&) const = default;
};

struct RateUnit {
    std::string name = "Mbit/s";
    double bits = 1e6;  // a second
};

struct Demands {
    std::vector<Demand> list;  // a pair at most once, by destination and then by source
    RateUnit unit;
    bool unit_assumed = true;        // the file names none
    bool by_place = false;           // the file counts nodes by their order in the topology
    std::vector<std::string> notes;  // a line each, for the user

    double total() const;
};

// Empty strings leave the choice to the reader.
struct DemandOptions {
    std::string encoding;
    std::string decimal;         // point or comma
    std::size_t line = 0;        // of matrices stored one to a line; 0 for the first
    bool unit_is_given = false;  // by the caller, so that an unknown one in the file is no error
};

// Reads REPETITA demands, SNDlib's native or XML format, a table of source, destination and
// rate, or a square matrix. `graph` is the whole of the topology's file. Throws InputError, with
// the line.
Demands parse_demands(std::string bytes, const std::string& source, const Graph& graph,
                      const DemandOptions& options = {});
Demands load_demands(const std::string& path, const Graph& graph,
                     const DemandOptions& options = {});

// Of demands that were read for `whole`, those within `part`, whose nodes have the same ids.
std::vector<Demand> demands_within(const Demands& demands, const Graph& whole, const Graph& part);
// Keeps only those, and adds a note on the others. Throws InputError if none is left.
void restrict_demands(Demands& demands, const Graph& whole, const Graph& part);

// For each node of `whole`, the node of `part` that has its id, or no_node.
NodeMap<Node> same_nodes(const Graph& whole, const Graph& part);

}  // namespace waypost
