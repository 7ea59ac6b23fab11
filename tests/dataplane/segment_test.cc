// A host's large TCP segments in the engine, against their real frames in the step.
#include <gtest/gtest.h>

#include <algorithm>

#include "control/plan/frame.h"
#include "control/schemes/registry.h"
#include "control/topology/generators.h"
#include "dataplane/abi/counters.h"
#include "dataplane/abi/messages.h"
#include "tests/support/twin_networks.h"

namespace waypost::test {
namespace {

class LargeSegments : public testing::TestWithParam<int> {
protected:
    LargeSegments() {
        for (const Node node : {Node(0), Node(4)}) {
            LinkEnd& end = network.state.ends[network.host_slot(node)];
            end.tap = std::exchange(end.device, no_index);
        }
    }

    // Returns the writes that the far host took for ten segments, and a short frame behind each.
    std::size_t writes_for_a_stream(const Timing& timing = {}) {
        TwinNetworks twins(network);
        twins.forwarder.set_timing(middle, timing);
        std::vector<SoftForwarder::HostsFrame> stream;
        Frames real;
        for (std::uint32_t offset = 0; stream.size() < 20;) {
            const std::uint32_t payload = stream.size() % 2 == 0 ? 45 * 1400 : 1400;
            stream.push_back(tcp_segment(GetParam(), 4, std::exchange(offset, offset + payload),
                                         payload - (stream.size() == 18 ? 555 : 0), 1400));
            std::ranges::move(real_frames(stream.back()), std::back_inserter(real));
        }
        twins.forwarder.receive_from_host(stream, network.host_slot(Node(0)));
        EXPECT_TRUE(twins.forwarder.settle() ==
                    twins.stepper.carry(real, network.host_slot(Node(0))));
        EXPECT_TRUE(twins.forwarder.captures == twins.stepper.captures);
        twins.expect_same_counters();
        total = twins.total();
        return twins.forwarder.writes_to_hosts;
    }

    const Plan plan = make_plan(generate("path:5", 1), "prefix-path");
    MemoryNetwork network{plan};
    const std::uint32_t middle = network.slot(Node(2), plan.graph.port_to(Node(2), Node(3)));
    wp_counters total{};
};

TEST_P(LargeSegments, CrossWholeWhereNoLinkMinds) {
    EXPECT_LE(writes_for_a_stream({.delay = 100 * microsecond}), 20U);
    EXPECT_EQ(total.stepped, 0U);
}

TEST_P(LargeSegments, AreCutNoFinerThanARateNeeds) {
    // 100 us hold 16 of these frames at 2 Gbit/s, and not even one at 100 Mbit/s.
    EXPECT_EQ(writes_for_a_stream({.rate = 2'000'000'000, .queue = 1 << 24}), 10U * (3 + 1));
    EXPECT_EQ(total.stepped, 0U);
    EXPECT_EQ(writes_for_a_stream({.rate = 100'000'000, .queue = 1 << 24}), 10U * (45 + 1));
}

TEST_P(LargeSegments, LoseSingleFramesAndKeepTheRestTogether) {
    network.state.ends[middle].link.flags |= WP_LINK_LOSSY;
    network.state.ends[middle].link.loss = UINT32_MAX / 20;
    const std::size_t writes = writes_for_a_stream();
    EXPECT_GT(total.drops[WP_DROP_LOSS], 10U);
    EXPECT_LE(writes, 20 + total.drops[WP_DROP_LOSS]);
    EXPECT_EQ(total.stepped, 0U);
}

TEST_P(LargeSegments, AreRealFramesInACaptureAndJoinedAgainForTheHost) {
    network.state.ends[middle].link.flags |= WP_LINK_CAPTURE;
    EXPECT_LE(writes_for_a_stream(), 20U);
}

TEST_P(LargeSegments, AreRealFramesOnADevice) {
    LinkEnd& end = network.state.ends[middle];
    network.state.ends[std::exchange(end.far_slot, 0)] = {};
    end.device = middle;
    end.link.flags |= WP_LINK_UDP;
    EXPECT_EQ(writes_for_a_stream(), 0U);
}

TEST_P(LargeSegments, NeverHideADamagedFrameFromTheHost) {
    Frames frames = real_frames(tcp_segment(GetParam(), 4, 0, 9000, 1000));
    frames[4].back() ^= 1;
    SoftForwarder forwarder(network.state);
    forwarder.receive(frames, network.host_slot(Node(1)));
    EXPECT_TRUE(forwarder.settle() ==
                Stepper(network.state).carry(frames, network.host_slot(Node(1))));
    EXPECT_EQ(forwarder.writes_to_hosts, 3U);
}

INSTANTIATE_TEST_SUITE_P(IpVersions, LargeSegments, testing::Values(4, 6));

}  // namespace
}  // namespace waypost::test
