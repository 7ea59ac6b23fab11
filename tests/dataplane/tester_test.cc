// The forwarder's own generator and sink, across a network in plain memory.
#include <gtest/gtest.h>

#include <numeric>

#include "control/plan/frame.h"
#include "control/schemes/registry.h"
#include "control/topology/generators.h"
#include "dataplane/abi/counters.h"
#include "tests/support/twins.h"

namespace waypost::test {
namespace {

Flow flow_between(std::uint32_t from, std::uint32_t to, std::uint16_t length = WP_MIN_FRAME) {
    return {MemoryNetwork::host_slot(Node(from)), from, to, length, 0};
}

void delay_all_links(SoftForwarder& forwarder, std::uint64_t delay) {
    for (std::uint32_t slot = 0; slot < forwarder.engine.slots(); ++slot) {
        if (forwarder.engine.end(slot).far_slot != 0) {
            forwarder.set_timing(slot, {delay});
        }
    }
}

TEST(OwnTester, CountsEveryFrameAndHopOnceWithDelayAndWithout) {
    constexpr std::uint64_t frames = 70'001;
    const MemoryNetwork network(make_plan(generate("path:4", 1), "shortest"));
    for (const std::uint64_t delay : {0, 300'000}) {
        SoftForwarder forwarder(network.state);
        delay_all_links(forwarder, delay);
        const TrialResult result = forwarder.run_trial(std::vector(40, flow_between(0, 3)), frames);
        EXPECT_EQ(result.sent, frames);
        EXPECT_EQ(result.arrived, frames);
        EXPECT_EQ(result.hops, 3 * frames);
        EXPECT_EQ(result.reordered + result.repeated, 0U);
        // A frame may wait for the generator's next turn, and then for the end of a tick.
        EXPECT_EQ(std::accumulate(result.latency + wp_latency_bucket(3 * delay),
                                  result.latency + wp_latency_bucket(3 * delay + 30'000), 0ULL),
                  frames);
        const wp_counters sender = forwarder.engine.total_at(network.host_slot(Node(0)));
        EXPECT_EQ(sender.received[SoftNode::epoch & 1], frames);
        EXPECT_EQ(forwarder.run_trial({flow_between(3, 2)}, 5).hops, 5U);
    }
}

// The shortest frames on links with delay lie side by side, with no room to grow.
TEST(OwnTester, FramesOfMixedLengthsSurviveRewritesDetoursAndCaptures) {
    std::uint64_t detoured = 0;
    for (const Plan& plan : varied_plans()) {
        for (const bool captures : {false, true}) {
            SCOPED_TRACE(plan.scheme);
            MemoryNetwork network(plan);
            for (LinkEnd& end : network.state.ends) {
                end.link.flags |= captures && end.far_slot != 0 ? WP_LINK_CAPTURE : 0;
            }
            for (Port port(1); plan.is_protected() && port.value <= plan.graph.degree(Node(0));
                 ++port.value) {
                if (plan.detours[Node(0)][port.value - 1].first != no_port) {
                    network.state.ends[network.slot(Node(0), port)].link.flags |= WP_LINK_FAILED;
                    break;
                }
            }
            SoftForwarder forwarder(network.state);
            delay_all_links(forwarder, 50'000);
            std::vector<Flow> flows;
            for (std::uint32_t to = 1; to < 12; ++to) {
                flows.push_back(flow_between(0, to));
                flows.push_back(flow_between(to, 11 - to, WP_MIN_FRAME + to * to));
            }
            const TrialResult result = forwarder.run_trial(flows, 220);
            EXPECT_EQ(result.arrived, 220U);
            EXPECT_EQ(result.reordered + result.repeated, 0U);
            EXPECT_EQ(forwarder.captures.empty(), !captures);
            for (const auto& [slot, seen] : forwarder.captures) {
                for (const std::string& bytes : seen) {
                    ASSERT_TRUE(decode_frame(bytes));
                }
            }
            for (std::uint32_t slot = 0; slot < forwarder.engine.slots(); ++slot) {
                detoured += forwarder.engine.total_at(slot).detoured;
            }
        }
    }
    EXPECT_GT(detoured, 100U);
}

}  // namespace
}  // namespace waypost::test
