// The forwarder's engine against the step: what leaves, in which order, and what is counted.
#include <gtest/gtest.h>

#include <algorithm>

#include "control/core/random.h"
#include "control/plan/frame.h"
#include "control/plan/image.h"
#include "control/plan/route.h"
#include "control/schemes/registry.h"
#include "control/topology/components.h"
#include "control/topology/generators.h"
#include "dataplane/abi/counters.h"
#include "dataplane/abi/messages.h"
#include "tests/support/graphs.h"
#include "tests/support/twin_networks.h"
#include "tests/support/twins.h"

namespace waypost::test {
namespace {

// A node's ICMP reports are flows of their own, and so are the frames that a detour brings to an
// exit. Each keep their order apart from all other frames. The twins' UDP links have the port 99.
Departures with_reports_last(Departures left) {
    const auto rank_of = [](std::string bytes) {
        if (bytes.size() > WP_UDP_LENGTH && bytes.substr(36, 2) == std::string{99, 0}) {
            bytes.replace(12, WP_UDP_LENGTH - 12, "\x88\xB5");
        }
        const std::optional<Frame> frame = decode_frame(bytes);
        const bool ipv4 = frame && frame->protocol == WP_PROTOCOL_IPV4;
        if (frame && frame->payload.size() >= 20 &&
            frame->payload[ipv4 ? 9 : 6] == (ipv4 ? 1 : 58)) {
            return 2;
        }
        return frame && bytes[WP_ETHERNET_LENGTH + 1] == WP_KIND_DETOUR ? 1 : 0;
    };
    for (auto& [slot, frames] : left) {
        std::vector<std::string> ranks[3];
        for (std::string& frame : frames) {
            ranks[rank_of(frame)].push_back(std::move(frame));
        }
        frames.clear();
        for (const std::vector<std::string>& rank : ranks) {
            frames.insert(frames.end(), rank.begin(), rank.end());
        }
    }
    return left;
}

class BurstTwin final : public Twin {
public:
    explicit BurstTwin(const SoftNode& node) : forwarder_(node.state) {}

    void expect(const Frames& frames, std::uint32_t slot,
                const std::vector<Stepped>& stepped) override {
        Departures expected;
        for (const auto& [outcome, bytes] : stepped) {
            if (outcome != WP_DROPPED && outcome != WP_PASSED) {
                expected[outcome].push_back(bytes);
            }
        }
        forwarder_.receive(frames, slot);
        Departures left = with_reports_last(forwarder_.settle());
        for (const auto& [exit, wanted] : with_reports_last(expected)) {
            ASSERT_EQ(left[exit].size(), wanted.size()) << "from slot " << slot << " to " << exit;
            for (std::size_t number = 0; number < wanted.size(); ++number) {
                ASSERT_EQ(left[exit][number], wanted[number]) << "from slot " << slot;
            }
        }
        EXPECT_EQ(left.size(), expected.size()) << "from slot " << slot;
    }

    wp_counters counters_at(std::uint32_t slot) override {
        return forwarder_.engine.total_at(slot);
    }

private:
    SoftForwarder forwarder_;
};

TEST(Burst, DoesAtOneNodeWhatTheStepDoes) {
    expect_twin_of_step([](const SoftNode& node) { return std::make_unique<BurstTwin>(node); });
}

TEST(Burst, KeepsTheOrderBetweenDevicesWhateverStopsItsSpecialLoop) {
    Random random(3);
    std::size_t passed_through = 0;
    for (const Plan& plan : varied_plans()) {
        SoftNode node(plan, Node(0));
        node.link(SoftNode::host_slot + 1).mtu = 600;
        SoftForwarder forwarder(node.state);
        Stepper stepper(node.state);
        for (int turn = 0; turn < 20; ++turn) {
            const Node to(random.below(plan.graph.size()));
            Frames frames;
            for (std::uint32_t number = 0; number < 200; ++number) {
                const bool traces = random.below(100) == 0;
                frames.push_back(encode_frame(
                    {static_cast<std::uint8_t>(wire_kind(plan.kind)), SoftNode::epoch,
                     header_words(plan, to),
                     static_cast<std::uint8_t>(traces ? WP_PROTOCOL_TRACE : WP_PROTOCOL_DATA),
                     std::string(random.below(100) == 0 ? 700 : 30, 'p'), 9, 5, number}));
            }
            forwarder.receive(frames, SoftNode::host_slot + 1);
            ASSERT_TRUE(forwarder.settle() == stepper.carry(frames, SoftNode::host_slot + 1))
                << plan.scheme;
        }
        passed_through += forwarder.passed_through;
    }
    EXPECT_GT(passed_through, 10000U);
}

// Of one flow, and so on one path. Traces, and frames that are too short or too long or run out of
// hops, need the step.
Frames mixed_flow(const Plan& plan, Node to, Random& random) {
    Frames frames;
    for (std::uint32_t number = 0; number < 150; ++number) {
        Frame frame{static_cast<std::uint8_t>(wire_kind(plan.kind)),
                    SoftNode::epoch,
                    header_words(plan, to),
                    WP_PROTOCOL_DATA,
                    std::string(random.below(random.below(4) == 0 ? 1650 : 50), 'p'),
                    999,
                    77,
                    number};
        if (random.below(8) == 0) {
            frame.protocol = WP_PROTOCOL_TRACE;
            frame.payload.assign(sizeof(wp_trace), '\0');
        } else if (random.below(8) == 0) {
            frame.hop_limit = random.below(4);
        } else if (random.below(4) == 0) {
            frame.protocol = WP_PROTOCOL_IPV4;
        }
        frames.push_back(encode_frame(frame));
        if (frame.payload.size() < 10 && random.below(2) == 0) {
            frames.back().resize(WP_MIN_FRAME - 1);
        }
    }
    return frames;
}

// Gives one link in five something unusual.
void roughen(MemoryNetwork& network, Random& random) {
    for (std::uint32_t slot = 0; slot < network.state.ends.size(); ++slot) {
        LinkEnd& end = network.state.ends[slot];
        switch (end.far_slot == 0 ? -1 : static_cast<int>(random.below(30))) {
            case 0:
                end.link.flags |= WP_LINK_DOWN;
                break;
            case 1:
                end.link.flags |= WP_LINK_LOSSY;
                end.link.loss = UINT32_MAX;
                break;
            case 2:
            case 3:
                end.link.mtu = 600;
                break;
            case 4:
            case 5:
                end.link.flags |= WP_LINK_CAPTURE;
                break;
            default:
                break;
        }
    }
}

class BurstPaths : public testing::TestWithParam<Simd> {};

TEST_P(BurstPaths, CarryAFlowAcrossANetworkInItsOrderAndByteForByte) {
    if (std::ranges::count(available_simd(), GetParam()) == 0) {
        GTEST_SKIP() << "this processor lacks the path";
    }
    Random random(2);
    for (const Plan& plan : varied_plans()) {
        for (const int kind : {0, 1, 2}) {
            SCOPED_TRACE(plan.scheme + ", kind " + std::to_string(kind));
            using Slots = MemoryNetwork::Slots;
            MemoryNetwork network(plan, GetParam(), kind == 1 ? Slots::backwards : Slots::in_a_row);
            if (kind == 2) {
                roughen(network, random);
            }
            TwinNetworks twins(network);
            for (std::uint32_t slot = 0; kind > 0 && slot < network.state.ends.size(); ++slot) {
                if (network.state.ends[slot].far_slot != 0 && random.below(2) == 0) {
                    const std::uint64_t delay = random.below(900) * microsecond;
                    twins.forwarder.set_timing(
                        slot, {delay, delay / 2, random.below(2) * 1'000'000'000, 1 << 20});
                }
            }
            for (int turn = 0; turn < 6; ++turn) {
                const std::uint32_t slot = network.host_slot(Node(random.below(plan.graph.size())));
                const Node to(random.below(plan.graph.size()));
                Frames frames = mixed_flow(plan, to, random);
                if (turn % 2 == 0) {
                    std::ranges::generate(frames, [&] {
                        return ip_frame(turn == 0 ? 6 : 4, to.value, random.below(3) * 9 + 4);
                    });
                }
                twins.forwarder.receive(frames, slot);
                ASSERT_TRUE(twins.forwarder.settle() == twins.stepper.carry(frames, slot));
                ASSERT_TRUE(std::exchange(twins.forwarder.captures, {}) ==
                            std::exchange(twins.stepper.captures, {}));
            }
            twins.expect_same_counters();
        }
    }
}

// Frames for a few neighboring addresses, which part somewhere on their way. One may be longer than
// the others, or have fewer hops left.
Frames convoy_for(const Plan& plan, Random& random) {
    std::vector<Node> nodes = all_nodes(plan.graph);
    std::ranges::sort(nodes, {}, [&](Node node) { return header_words(plan, node); });
    const std::size_t count = 1 + random.below(3);
    const std::size_t first = random.below(nodes.size() - count + 1);
    Frames frames;
    for (std::uint32_t number = 0; number < 12; ++number) {
        frames.push_back(
            encode_frame({static_cast<std::uint8_t>(wire_kind(plan.kind)), SoftNode::epoch,
                          header_words(plan, nodes[first + random.below(count)]), WP_PROTOCOL_DATA,
                          std::string(random.below(30) == 0 ? 700 : 40, 'p'),
                          static_cast<std::uint16_t>(random.below(30) == 0 ? random.below(5) : 999),
                          5, number}));
    }
    return frames;
}

TEST_P(BurstPaths, KeepAConvoyTogetherOnlyWhileAllItsFramesGoOneWay) {
    if (std::ranges::count(available_simd(), GetParam()) == 0) {
        GTEST_SKIP() << "this processor lacks the path";
    }
    Random random(4);
    for (const Plan& plan : varied_plans()) {
        SCOPED_TRACE(plan.scheme);
        MemoryNetwork network(plan, GetParam());
        if (!plan.is_protected()) {
            roughen(network, random);
        }
        TwinNetworks twins(network);
        for (int turn = 0; turn < 40; ++turn) {
            const std::uint32_t slot = network.host_slot(Node(random.below(plan.graph.size())));
            const Frames frames = convoy_for(plan, random);
            twins.forwarder.receive(frames, slot);
            ASSERT_TRUE(twins.forwarder.settle() == twins.stepper.carry(frames, slot));
        }
        twins.expect_same_counters();
    }
}

INSTANTIATE_TEST_SUITE_P(Paths, BurstPaths, testing::ValuesIn(built_simd),
                         [](const auto& path) { return simd_name(path.param); });

TEST(Burst, ServesEverySchemeOnEveryKindOfLinkWithoutTheStep) {
    std::vector<Plan> plans = varied_plans();
    for (const char* scheme : {"budget", "hierarchy", "tree"}) {
        plans.push_back(make_plan(random_graph(60, 50, 3), scheme));
    }
    plans.push_back(make_plan(generate("star:700", 1), "shortest", {{"effort", "0"}}));
    for (const Plan& plan : plans) {
        SCOPED_TRACE(plan.scheme);
        MemoryNetwork network(plan);
        for (LinkEnd& end : network.state.ends) {
            end.link.flags |= end.far_slot % 3 == 1 ? WP_LINK_LOSSY : 0;
        }
        TwinNetworks twins(network);
        for (std::uint32_t slot = 1 + plan.graph.size(); slot < network.state.ends.size();
             slot += 2) {
            twins.forwarder.set_timing(slot, {9 * microsecond, microsecond, 1 << 30, 1 << 20});
        }
        Frames frames;
        for (const Node to : plan.graph.nodes()) {
            frames.push_back(ip_frame(4, to.value, to.value % 30, to.value));
        }
        for (std::uint32_t from = 0; from < plan.graph.size(); from += plan.graph.size() / 7) {
            twins.forwarder.receive(frames, network.host_slot(Node(from)));
            ASSERT_TRUE(twins.forwarder.settle() ==
                        twins.stepper.carry(frames, network.host_slot(Node(from))));
        }
        twins.expect_same_counters();
        EXPECT_EQ(twins.total().stepped, 0U);
    }
}

TEST(Burst, CountsBeyondSixteenBitsInConvoysAndOutside) {
    MemoryNetwork network(make_plan(generate("path:3", 1), "shortest"));
    SoftForwarder forwarder(network.state);
    Frames frames(100, ip_frame(4, 2, 30));
    for (int turn = 0; turn < 1400; ++turn) {
        frames[0] = ip_frame(4, turn < 700 ? 2 : 0, 30);
        forwarder.receive(frames, network.host_slot(Node(0)));
        forwarder.settle();
    }
    for (const std::uint32_t slot : {network.slot(Node(0), Port(1)), network.host_slot(Node(2))}) {
        EXPECT_EQ(forwarder.engine.total_at(slot).sent[SoftNode::epoch & 1], 140'000U - 700);
    }
}

TEST(Burst, NoConvoyOvertakesAFrameThatWaitsAtANode) {
    MemoryNetwork network(make_plan(generate("path:9", 1), "shortest"));
    for (const Node node : {Node(0), Node(8)}) {
        LinkEnd& end = network.state.ends[network.host_slot(node)];
        end.tap = std::exchange(end.device, no_index);
    }
    TwinNetworks twins(network);
    // The host's first 32 frames are no convoy, and the others would be.
    Frames frames = {ip_frame(4, 0)};
    std::vector<SoftForwarder::HostsFrame> sent = {{{}, frames[0]}};
    for (std::size_t length = 0; length < 90; ++length) {
        sent.push_back({{}, frames.emplace_back(ip_frame(4, 8, length))});
    }
    twins.forwarder.receive_from_host(sent, network.host_slot(Node(0)));
    EXPECT_TRUE(twins.forwarder.settle() ==
                twins.stepper.carry(frames, network.host_slot(Node(0))));
}

TEST(Burst, FramesUnderWayKeepTheirTablesAndLinksTheirQueuesAcrossAChange) {
    const Graph ring = generate("ring:6", 1);
    const Plan old_plan = make_plan(ring, "tree", {{"root", "0"}});
    const Plan new_plan = make_plan(ring, "prefix-path", {{"root", "3"}});
    MemoryNetwork network(old_plan);
    SoftForwarder forwarder(network.state);
    // A millisecond for each frame, on the first link of both routes.
    const std::uint32_t slow = network.slot(Node(1), ring.port_to(Node(1), Node(2)));
    const std::string frame = ip_frame(4, 2, 1000 - 62);
    forwarder.set_timing(slow, {.rate = 8'000'000, .queue = 1 << 20});
    const std::uint64_t start = forwarder.now;
    forwarder.receive(Frames(10, frame), network.host_slot(Node(1)));
    network.install(new_plan, SoftNode::epoch + 1);
    forwarder.show(network.state);
    forwarder.receive(Frames(10, frame), network.host_slot(Node(1)));
    const std::uint32_t far = network.state.ends[slow].far_slot;
    const auto received = [&] {
        const wp_counters counted = forwarder.engine.total_at(far);
        return counted.received[0] + counted.received[1];
    };
    EXPECT_EQ(received(), 0U);
    EXPECT_EQ(forwarder.settle(start + 15'500 * microsecond)[network.host_slot(Node(2))].size(),
              15U);
    EXPECT_EQ(received(), 15U);
    EXPECT_EQ(forwarder.settle()[network.host_slot(Node(2))].size(), 5U);
    EXPECT_EQ(forwarder.engine.total_at(far).received[0], 10U);
    EXPECT_EQ(forwarder.engine.total_at(far).received[1], 10U);
}

TEST(Burst, NoFrameOvertakesAnotherWhenALinkLosesItsDelay) {
    const Plan plan = make_plan(generate("path:2", 1), "shortest");
    const MemoryNetwork network(plan);
    SoftForwarder forwarder(network.state);
    for (const std::uint64_t delay : {5000, 0, 100, 0}) {
        forwarder.set_timing(network.slot(Node(0), Port(1)), {.delay = delay * microsecond});
        forwarder.receive({ip_frame(4, 1, 20 + forwarder.now++ % 10)}, network.host_slot(Node(0)));
    }
    const Frames arrived = forwarder.settle()[network.host_slot(Node(1))];
    EXPECT_EQ(arrived.size(), 4U);
    EXPECT_TRUE(std::ranges::is_sorted(arrived, {}, &std::string::size));
}

TEST(Burst, AWrongTableMisroutesAndOnlyItsOwnNodePays) {
    const Graph path = generate("path:4", 1);
    Plan plan = make_plan(path, "shortest");
    for (Entry& entry : plan.nodes[Node(2)].table) {
        entry.action = Action::send(path.port_to(Node(2), Node(1)));
    }
    TwinNetworks twins{MemoryNetwork(plan)};
    const Frames frames = {ip_frame(4, 3), ip_frame(4, 2)};
    twins.forwarder.receive(frames, 1);
    EXPECT_TRUE(twins.forwarder.settle() == twins.stepper.carry(frames, 1));
    twins.expect_same_counters();
    EXPECT_EQ(twins.total().drops[WP_DROP_HOP_LIMIT], 1U);
    EXPECT_EQ(twins.total().stepped, 1U);
}

}  // namespace
}  // namespace waypost::test
