// Addresses and tables in words, for people.
#pragma once

#include <string>
#include <vector>

#include "control/plan/plan.h"

namespace waypost {

std::string address_text(const Plan& plan, Node node);

struct EntryText {
    std::string match;   // the keys or the prefix
    std::string action;  // such as "port 2 to Denver"
};

// Every entry of the node, those of its subtables too.
std::vector<EntryText> table_text(const Plan& plan, Node node);

// The node's own table on one line, as in "0>1 5>2": each label and its port.
std::string table_summary(const Routing& routing);

}  // namespace waypost
