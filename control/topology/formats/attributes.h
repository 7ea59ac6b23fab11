// A node's name and position, from the attributes that files give it.
#pragma once

#include <map>
#include <string>

#include "control/topology/graph.h"

namespace waypost {

// By the attribute's name in lower case.
using Attributes = std::map<std::string, std::string>;

Identity identity_from(std::string id, Attributes attributes);

}  // namespace waypost
