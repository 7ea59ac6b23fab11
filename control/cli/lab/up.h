// The options of `lab up`, which are also the keys under `lab` in a lab file.
#pragma once

#include "control/cli/lab/lab_command.h"
#include "control/cli/sources.h"
#include "control/lab/impairments.h"
#include "control/lab/state/state.h"

namespace waypost::cli {

struct UpArguments : LabArguments {
    PlanSource source;
    lab::Options options;
    RelabelArguments relabel;
    std::string dataplane, hosts, workers, machines;
    std::vector<std::string> subnets, edges, attached;
    lab::Impairments links;

    void declare(Command& command);
    // All that needs no topology. `more` are further given flags that only a lab in memory has.
    lab::Options first_options(std::vector<std::string> more = {}) const;
    void add_options_of_nodes(lab::Options& chosen, const Graph& graph) const;
};

}  // namespace waypost::cli
