// One machine's part of a lab that spans several: a lab in memory that has its share of the nodes
// and their hosts. Its links, its tables and its tunnels come from the command on the user's
// machine, which speaks to its forwarder through relay().
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

// As JSON: this machine's version, its memory, and the address that was logged in to.
std::string machine_facts();
// Among those; all the machines of a lab must have the same.
std::string part_version();

// Makes the part what `order` describes, from whatever it is now. `afresh` restarts its forwarder.
void settle_part(const std::string& name, const std::string& order, bool afresh);

// As JSON, by host number: what differs at its hosts, and what their interfaces have dropped.
std::string examine_part(const std::string& name);

// Joins standard input and output to its forwarder, until either ends.
void relay(const std::string& name);

}  // namespace waypost::lab
