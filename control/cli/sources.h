// The TOPO and PLAN arguments, with the options that go with them. Loading prints the notes.
#pragma once

#include <map>
#include <string>

#include "control/cli/command.h"
#include "control/plan/plan.h"
#include "control/topology/builder.h"

namespace waypost::cli {

class TopologySource {
public:
    void declare(Command& command, const std::string& name = "TOPO",
                 const std::string& help =
                     "A topology file, - for standard input, or a generator "
                     "such as ring:8");
    // A plan stands for its topology.
    Topology load_whole() const;
    // The largest component.
    Graph load() const;

    const std::string& argument() const { return argument_; }
    const ReadOptions& options() const { return options_; }

private:
    std::string argument_;
    ReadOptions options_;
};

class PlanSource {
public:
    void declare(Command& command, const std::string& name = "PLAN");
    Plan load() const;
    // Another PLAN of the same command, under the same options.
    Plan load(const std::string& argument) const;

    // For a command that needs no labels.
    Graph load_topology() const;

    const std::string& argument() const { return topology_.argument(); }
    const TopologySource& topology() const { return topology_; }
    std::uint64_t seed() const { return topology_.options().seed; }

private:
    std::map<std::string, std::string> given_settings() const;

    TopologySource topology_;
    std::string scheme_;
    std::map<std::string, std::string> values_;
    std::map<std::string, bool> flags_;
};

// Throws unless a plan may be saved at `output`: it must not replace an input that is no plan,
// such as the topology, which holds more than a plan keeps.
void require_plan_destination(const std::string& output, const std::string& input);

}  // namespace waypost::cli
