// One link in memory on a simulated clock: its queue, its losses, and what changes do to its
// frames.
#include <gtest/gtest.h>

#include <algorithm>

#include "control/schemes/registry.h"
#include "control/topology/generators.h"
#include "dataplane/abi/messages.h"
#include "dataplane/hosts/checksum.h"
#include "tests/support/stream.h"
#include "tests/support/twins.h"

namespace waypost::test {
namespace {

class OneLink : public testing::Test {
protected:
    static constexpr std::uint64_t ms = 1'000'000;
    // A frame of these tests takes a millisecond at it.
    static constexpr std::uint64_t slow = 8'000'000;

    void send(std::size_t count, const std::string& frame = ip_frame(4, 1, 1000 - 62)) {
        forwarder.receive(std::vector(count, frame), network.host_slot(Node(0)));
    }
    // Lets time pass until just after this millisecond, and returns the frames that have arrived.
    std::size_t arrived_by(double milliseconds) {
        Departures left = forwarder.settle(start_of_time + milliseconds * ms + 5000);
        std::ranges::move(left[network.host_slot(Node(1))], std::back_inserter(arrived));
        return arrived.size();
    }
    wp_counters counters() {
        forwarder.engine.set_time(forwarder.now);
        return forwarder.engine.total_at(near);
    }
    void set_flags(std::uint32_t flags, std::uint32_t loss = 0) {
        network.state.ends[near].link.flags = WP_LINK_USED | flags;
        network.state.ends[near].link.loss = loss;
        forwarder.show(network.state);
    }
    // Offers a quarter more than the link carries. Returns the mean wait in its queue in the last
    // half of that time, in milliseconds.
    double overload(int milliseconds, const std::string& frame = ip_frame(4, 1, 1000 - 62)) {
        double bytes = 0;
        for (int number = 0; number < milliseconds * 5 / 4; ++number) {
            arrived_by(0.8 * number);
            send(1, frame);
            bytes += number >= milliseconds * 5 / 8 ? counters().queued_bytes : 0;
        }
        return bytes / 1000 / (milliseconds * 5.0 / 8);
    }

    const Plan plan = make_plan(generate("path:2", 1), "shortest");
    MemoryNetwork network{plan};
    SoftForwarder forwarder{network.state};
    const std::uint32_t near = network.slot(Node(0), Port(1));
    std::vector<std::string> arrived;
};

TEST_F(OneLink, SendsAtItsRateAndDropsAtTheTailOfAFullQueue) {
    forwarder.set_timing(near, {.delay = 5 * ms, .rate = slow, .queue = 3000});
    // One frame is on its way out, and three wait.
    send(5);
    EXPECT_EQ(counters().drops[WP_DROP_LINK_QUEUE], 1U);
    EXPECT_EQ(counters().queued_bytes, 4000U);
    EXPECT_EQ(arrived_by(5.99), 0U);
    EXPECT_EQ(arrived_by(6), 1U);
    EXPECT_EQ(arrived_by(9), 4U);
    // Idle time is no credit.
    arrived_by(100);
    send(1);
    EXPECT_EQ(arrived_by(105.99), 4U);
    EXPECT_EQ(arrived_by(106.01), 5U);
}

TEST_F(OneLink, ANewRateAppliesToWhatWaitsAndToTheFrameThatIsBeingSent) {
    forwarder.set_timing(near, {.rate = slow / 1000, .queue = 1 << 20});
    send(10);
    EXPECT_EQ(arrived_by(1500), 1U);
    forwarder.set_timing(near, {.rate = slow, .queue = 1 << 20});
    EXPECT_EQ(arrived_by(1500.7), 2U);
    EXPECT_EQ(arrived_by(1502.7), 4U);
    forwarder.set_timing(near, {.rate = slow / 10, .queue = 1 << 20});
    EXPECT_EQ(arrived_by(1522), 6U);
    forwarder.set_timing(near, {});
    send(1, ip_frame(4, 1, 30));
    EXPECT_EQ(arrived_by(1522.2), 11U);
    EXPECT_LT(arrived.back().size(), 100U);
}

TEST_F(OneLink, ASmallerQueueDropsItsTailAndAShorterDelayHoldsNobodyUp) {
    forwarder.set_timing(near, {.delay = 9000 * ms, .rate = slow, .queue = 1 << 20});
    send(20);
    arrived_by(4.5);
    forwarder.set_timing(near, {.delay = 10 * ms, .rate = slow, .queue = 5000});
    EXPECT_EQ(counters().drops[WP_DROP_LINK_QUEUE], 10U);
    EXPECT_EQ(arrived_by(14.4), 0U);
    EXPECT_EQ(arrived_by(14.6), 4U);
    EXPECT_EQ(arrived_by(20), 10U);
    EXPECT_FALSE(forwarder.engine.has_work());
}

TEST_F(OneLink, ACutLosesWhatIsQueuedOrOnTheWire) {
    forwarder.set_timing(near, {.delay = 5 * ms, .rate = slow, .queue = 1 << 20});
    send(100);
    EXPECT_EQ(arrived_by(8.5), 3U);
    set_flags(WP_LINK_DOWN);
    send(2);
    EXPECT_EQ(counters().drops[WP_DROP_LINK_CUT], 97U);
    EXPECT_EQ(counters().drops[WP_DROP_LINK_DOWN], 2U);
    EXPECT_EQ(counters().sent[0] + counters().sent[1], 3U);
    EXPECT_FALSE(forwarder.engine.has_work());
    set_flags(0);
    send(1);
    EXPECT_EQ(arrived_by(14.6), 4U);
}

TEST_F(OneLink, WhatARemovedLinkHeldIsCountedAtItsNode) {
    forwarder.set_timing(near, {.delay = 5 * ms, .rate = slow, .queue = 1 << 20});
    send(10);
    arrived_by(3);
    network.state.ends[network.state.ends[near].far_slot] = {};
    network.state.ends[near] = {};
    forwarder.show(network.state);
    EXPECT_EQ(forwarder.engine.total_at(network.host_slot(Node(0))).drops[WP_DROP_LINK_CUT], 10U);
    EXPECT_FALSE(forwarder.engine.has_work());
}

TEST_F(OneLink, ACaptureShowsAFrameWhenItLeavesAndNotIfItIsDropped) {
    forwarder.set_timing(near, {.delay = 5 * ms, .rate = slow, .queue = 3000});
    send(2);
    set_flags(WP_LINK_CAPTURE);
    send(8);
    EXPECT_EQ(arrived_by(100), 4U);
    EXPECT_EQ(forwarder.capture_times,
              (std::vector{start_of_time + ms, start_of_time + 2 * ms, start_of_time + 3 * ms,
                           start_of_time + 4 * ms}));
    EXPECT_EQ(std::ranges::count(forwarder.captures[near], forwarder.captures[near][0]), 4);
}

TEST_F(OneLink, SegmentsThatFindNoBuffersAreNotCountedAsSent) {
    LinkEnd& host = network.state.ends[network.host_slot(Node(0))];
    host.tap = std::exchange(host.device, no_index);
    forwarder.show(network.state);
    forwarder.engine.configure({.buffer_bytes = 0});
    forwarder.set_timing(near, {.rate = slow, .queue = 1 << 30});
    forwarder.receive_from_host(std::vector(40, tcp_segment(4, 1, 0, 45 * 1400, 1400)),
                                network.host_slot(Node(0)));
    const std::size_t frames = arrived_by(10'000);
    EXPECT_LT(frames, 40U * 45);
    EXPECT_EQ(counters().sent[0] + counters().sent[1], frames);
    EXPECT_EQ(counters().drops[WP_DROP_QUEUE_FULL], 40U * 45 - frames);
}

TEST_F(OneLink, WorkersShareItsRateInTheOrderInWhichTheirFramesCame) {
    SharedQueue shared;
    SoftForwarder other(network.state);
    for (SoftForwarder* each : {&forwarder, &other}) {
        each->set_timing(near, {.rate = slow / 100, .queue = 9000}, &shared);
    }
    other.receive(std::vector(6, ip_frame(4, 1, 1000 - 62)), network.host_slot(Node(0)));
    send(6);
    EXPECT_EQ(counters().drops[WP_DROP_LINK_QUEUE], 2U);
    for (SoftForwarder* each : {&forwarder, &other}) {
        each->set_timing(near, {.rate = slow, .queue = 9000}, &shared);
    }
    EXPECT_EQ(arrived_by(7), 0U);
    EXPECT_EQ(arrived_by(10.2), 4U);
    EXPECT_EQ(other.settle(start_of_time + 6.2 * ms)[network.host_slot(Node(1))].size(), 6U);
}

TEST_F(OneLink, LosesItsShareInRunsOfTheMeanLength) {
    set_flags(0, UINT32_MAX / 10);
    forwarder.set_timing(near, {.loss_burst = 4});
    const std::string frame = ip_frame(4, 1);
    int runs = 0;
    bool was_lost = false;
    for (int number = 0; number < 40'000; ++number) {
        const std::size_t before = arrived.size();
        send(1, frame);
        const bool lost = arrived_by(0) == before;
        runs += lost && !was_lost ? 1 : 0;
        was_lost = lost;
    }
    EXPECT_NEAR(counters().drops[WP_DROP_LOSS], 4000, 400);
    EXPECT_NEAR(1.0 * counters().drops[WP_DROP_LOSS] / runs, 4, 0.3);
}

TEST_F(OneLink, PieHoldsTheWaitAtItsTargetAndLetsABurstThrough) {
    forwarder.set_timing(near, {.rate = slow, .queue = 1 << 20, .aqm = Aqm::pie});
    send(120);
    EXPECT_EQ(counters().drops[WP_DROP_AQM], 0U);
    EXPECT_NEAR(overload(10'000), 15, 2);
    EXPECT_GT(arrived.size(), 9900U);
    EXPECT_EQ(counters().drops[WP_DROP_LINK_QUEUE], 0U);
}

TEST_F(OneLink, CodelKeepsTheLinkBusyAndItsQueueFromFilling) {
    forwarder.set_timing(near, {.rate = slow, .queue = 1 << 20, .aqm = Aqm::codel});
    // Without it, the queue would be full after four seconds, with a wait of one. This sender never
    // slows down, so the wait swings far above the target.
    EXPECT_LT(overload(30'000), 300);
    EXPECT_NEAR(arrived.size(), 30'000, 3);
    EXPECT_EQ(counters().drops[WP_DROP_LINK_QUEUE], 0U);
    arrived_by(40'000);
    EXPECT_EQ(counters().drops[WP_DROP_AQM] + arrived.size(), 37'500U);
}

class MarkingLink : public OneLink, public testing::WithParamInterface<std::tuple<Aqm, int>> {};

TEST_P(MarkingLink, MarksThePacketsThatAllowItAndDropsTheOthers) {
    const auto [aqm, version] = GetParam();
    forwarder.set_timing(near, {.rate = slow, .queue = 1 << 20, .aqm = aqm, .ecn = true});
    const auto ip = [](std::string& frame) { return reinterpret_cast<std::uint8_t*>(&frame[14]); };
    const std::uint8_t field = version == 4 ? 0x03 : 0x30;
    const std::string deaf = ip_frame(version, 1, version == 4 ? 938 : 918);
    std::string capable = deaf;
    ip(capable)[1] |= field & 0x22;
    if (version == 4) {
        finish_ipv4_checksum(ip(capable));
    }
    overload(350, capable);
    arrived_by(1000);
    std::size_t marked = 0;
    for (std::string& frame : arrived) {
        marked += (ip(frame)[1] & field) == field ? 1 : 0;
        ASSERT_TRUE(version == 6 || fold_sum(sum_of(ip(frame), 20)) == 0xFFFF);
    }
    EXPECT_GT(marked, 0U);
    EXPECT_EQ(counters().marked, marked);
    EXPECT_EQ(counters().drops[WP_DROP_AQM], 0U);
    for (int turn = 0; turn < 500; ++turn) {
        send(2, deaf);
        arrived_by(1000 + turn);
    }
    EXPECT_EQ(counters().marked, marked);
    EXPECT_GT(counters().drops[WP_DROP_AQM], 0U);
}

INSTANTIATE_TEST_SUITE_P(Disciplines, MarkingLink,
                         testing::Combine(testing::Values(Aqm::codel, Aqm::pie),
                                          testing::Values(4, 6)));

}  // namespace
}  // namespace waypost::test
