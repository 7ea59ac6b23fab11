// Holds the engine to the step across a whole network.
#pragma once

#include <gtest/gtest.h>

#include "dataplane/abi/counters.h"
#include "tests/support/soft_node.h"

namespace waypost::test {

using Frames = std::vector<std::string>;
inline constexpr std::uint64_t microsecond = 1000;

// A network in one engine, and the same as a chain of nodes that step.
class TwinNetworks {
public:
    explicit TwinNetworks(const MemoryNetwork& network)
        : state_(network.state), forwarder(state_), stepper(state_) {}

    void expect_same_counters() {
        for (std::uint32_t slot = 0; slot < state_.ends.size(); ++slot) {
            ASSERT_EQ(comparable(forwarder.engine.total_at(slot)),
                      comparable(stepper.counters_at(slot)))
                << "slot " << slot;
        }
    }

    wp_counters total() const {
        wp_counters sum{};
        for (std::uint32_t slot = 0; slot < state_.ends.size(); ++slot) {
            sum += forwarder.engine.total_at(slot);
        }
        return sum;
    }

private:
    NetworkState state_;

public:
    SoftForwarder forwarder;
    Stepper stepper;
};

}  // namespace waypost::test
