// Commands that a message tells the user to run, in backticks, and such that they work when pasted.
#pragma once

#include <string>

namespace waypost {

// With sudo if this command came through it.
std::string advice(const std::string& command);
// With sudo unless the user's own shell is root's.
std::string advice_needing_root(const std::string& command);

// From here on, the commands below are for this lab. Until then they are for the attached node.
void advise_for_lab(const std::string& name);
// "apply" becomes, for example, `sudo waypost lab apply --name big`.
std::string own_advice(const std::string& words);
// The command that ends the lab or the node, and the one that mends it.
std::string advice_to_end();
std::string advice_to_mend();

}  // namespace waypost
