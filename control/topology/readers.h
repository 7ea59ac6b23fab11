// A reader for each format. Each takes UTF-8 text whose lines end in LF.
#pragma once

#include <string_view>

#include "control/topology/builder.h"

namespace waypost {

void read_edge_list(std::string_view text, GraphBuilder& builder);
void read_graphml(std::string_view text, GraphBuilder& builder);
void read_gml(std::string_view text, GraphBuilder& builder);
void read_node_link(std::string_view text, GraphBuilder& builder);
void read_dot(std::string_view text, GraphBuilder& builder);
void read_containerlab(std::string_view text, GraphBuilder& builder);

}  // namespace waypost
