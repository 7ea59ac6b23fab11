// What the YAML formats share. Nothing in such a file is run, and no file that it names is opened.
#pragma once

#include <yaml-cpp/yaml.h>

#include <functional>
#include <string>
#include <string_view>

#include "control/topology/builder.h"

namespace waypost {

// A null node where there is no such key. Follows YAML's merge key, one level deep.
YAML::Node member(const YAML::Node& map, const std::string& key);

// The builder, whose errors now refer to this node.
GraphBuilder& at(GraphBuilder& builder, const YAML::Node& node);

// Fails if a key of the map is repeated.
void require_unique_keys(const YAML::Node& map, GraphBuilder& builder);

// Calls read(document), and turns the library's errors into the builder's.
void read_yaml(std::string_view text, GraphBuilder& builder,
               const std::function<void(const YAML::Node&)>& read);

}  // namespace waypost
