// What must hold of a plan before anything may follow its tables.
#pragma once

#include <array>
#include <string_view>

#include "control/plan/plan.h"

namespace waypost {

inline constexpr std::array<std::string_view, 4> kind_names = {"interval", "prefix", "path",
                                                               "legs"};

inline std::string_view kind_name(Kind kind) {
    return kind_names[static_cast<std::size_t>(kind)];
}

inline bool uses_bits(Kind kind) {
    return kind == Kind::prefix || kind == Kind::path;
}

// Gives each link its `back` port and puts them all into a graph that has nodes but no links.
// Throws InputError unless both ends list every link once, at the same valid cost.
void connect_ports(Graph& graph, NodeMap<std::vector<Link>> links);

// Throws InputError unless ids and addresses are unique, tables are in order, and every port and
// index exists. Whether routes arrive is for `verify` to say.
void check_structure(const Plan& plan);

}  // namespace waypost
