// From what a user typed to a graph.
#pragma once

#include <string>
#include <vector>

#include "control/core/unpack.h"
#include "control/topology/builder.h"

namespace waypost {

// A field of ReadOptions, as the command line and the library name it.
struct TextOption {
    std::string name;
    std::string ReadOptions::*field;
    std::string help;
    std::vector<std::string> choices;  // none where any text will do
};

std::vector<TextOption> text_options();

// The whole of a file ("-" is standard input) or of a generator such as "ring:8".
Topology load_topology(const std::string& topo, const ReadOptions& options = {});
// The same from a file's bytes; `source` names it in messages.
Topology parse_topology(std::string bytes, const std::string& source,
                        const ReadOptions& options = {});
// Its two steps. From an archive, the first takes the file that is named, or the only topology.
Unpacked unpack_topology(std::string bytes, const std::string& source, const ReadOptions& options);
Topology parse_topology(Unpacked file, const ReadOptions& options);
// False for a generator.
bool names_a_file(const std::string& topo);

// Schemes need a connected graph. Adds a note if nodes are left out.
void keep_largest_component(Topology& topology);

}  // namespace waypost
