// Prints counters, for `lab stats` and `node stats`.
#pragma once

#include "control/cli/command.h"
#include "control/fabric/statistics.h"

namespace waypost::cli {

class StatisticsView {
public:
    void declare(Command& command);
    // `lab` is empty for an attached node.
    int show(const std::string& lab, bool json,
             const std::function<std::vector<NodeStatistics>()>& read) const;

private:
    bool prometheus_ = false;
    bool watch_ = false;
    double interval_ = 1;
};

}  // namespace waypost::cli
