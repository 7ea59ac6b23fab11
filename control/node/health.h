// Finds and mends what others have done to an attached node's interfaces.
#pragma once

#include "control/node/attached.h"

namespace waypost::node {

// A sentence for each difference.
std::vector<std::string> differences(Attached& node);

// Returns the differences that it has mended. Those that it cannot mend become warnings.
std::vector<std::string> mend(Attached& node, Warnings& warnings);

// Removes what can be found of a node whose state is damaged or gone. Returns false if nothing was.
bool salvage(const std::optional<StateFolder>& folder);

}  // namespace waypost::node
