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
                     "such as ring:8",
                 bool required = true);
    // A plan stands for its topology, and is also put into `plan` if that is given.
    Topology load_whole(std::optional<Plan>* plan = nullptr) const;
    // The largest component.
    Graph load(std::optional<Plan>* plan = nullptr) const;

    const std::string& argument() const { return argument_; }
    void set_argument(std::string argument) { argument_ = std::move(argument); }
    const ReadOptions& options() const { return options_; }

private:
    std::string argument_;
    ReadOptions options_;
};

class PlanSource {
public:
    void declare(Command& command, const std::string& name = "PLAN", bool required = true);
    Plan load() const;
    // For an argument that is not required. Throws InputError for options that then mean nothing.
    std::optional<Plan> load_if_given() const;
    // Another PLAN of the same command, under the same options.
    Plan load(const std::string& argument) const;

    // For a command that needs no labels.
    Graph load_topology() const;

    const std::string& argument() const { return topology_.argument(); }
    void set_argument(std::string argument) { topology_.set_argument(std::move(argument)); }
    // The same topology, to be labeled afresh.
    PlanSource without_scheme() const {
        PlanSource other;
        other.topology_ = topology_;
        other.protect_ = protect_;
        return other;
    }
    const TopologySource& topology() const { return topology_; }
    std::uint64_t seed() const { return topology_.options().seed; }

private:
    std::map<std::string, std::string> given_settings() const;
    // `was_protected` says that of a saved plan.
    Plan load_tables(const std::string& argument, bool& was_protected) const;

    TopologySource topology_;
    std::string scheme_;
    bool protect_ = false;
    std::map<std::string, std::string> values_;
    std::map<std::string, bool> flags_;
};

// Names the links of a protected plan that have no detour, although they are no bridges.
void note_unprotected_links(const Plan& plan);

// Throws InputError for a file that holds anything else.
Plan load_saved_plan(const std::string& path);

// Throws unless a plan may be saved at `output`: it must not replace an input that is no plan,
// such as the topology, which holds more than a plan keeps.
void require_plan_destination(const std::string& output, const std::string& input);

}  // namespace waypost::cli
