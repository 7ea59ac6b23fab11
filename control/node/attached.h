// An attached node, locked and open: its state, its plans and its data plane.
#pragma once

#include "control/fabric/backend.h"
#include "control/node/state.h"
#include "control/plan/plan.h"
#include "control/system/state_folder.h"

namespace waypost::node {

// That of the calling process's network namespace.
std::optional<StateFolder> open_folder(Access access);

// Checks the plan, and compiles it for the node.
Images compile(const State& state, const Plan& plan);

class Attached {
public:
    Attached(StateFolder folder, State initial)
        : state(std::move(initial)), folder_(std::move(folder)) {}
    // Throws unless a node is attached.
    static Attached open(Access access);

    State state;

    const StateFolder& folder() const { return folder_; }
    void save() const;
    std::string plan_path(std::uint8_t epoch) const;

    Backend& backend();
    Rollout rollout() { return Rollout({{&backend().dataplane(), {state.host}}}); }

    // Starts the data plane on interfaces that are free of it, with the current epoch first.
    void start(std::span<const EpochImages> tables, Warnings& warnings);
    // Has its links watched, if the plan that runs or the next one is protected.
    void keep_watch();
    // Ends the data plane, and leaves the interfaces up.
    void stop();
    void remove();

private:
    StateFolder folder_;
    std::unique_ptr<Backend> backend_;
};

}  // namespace waypost::node
