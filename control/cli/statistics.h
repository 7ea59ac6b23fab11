// Prints counters, for `lab stats` and `node stats`.
#pragma once

#include <chrono>
#include "control/cli/command.h"
#include "control/fabric/statistics.h"

namespace waypost::cli {

class StatisticsView {
public:
    // Its argument is how long bytes should go on being counted.
    using Read = std::function<std::vector<NodeStatistics>(std::chrono::milliseconds)>;

    void declare(Command& command);
    // `lab` is empty for an attached node.
    int show(const std::string& lab, bool json, const Read& read) const;

private:
    bool prometheus_ = false;
    bool watch_ = false;
    double interval_ = 1;
};

}  // namespace waypost::cli
