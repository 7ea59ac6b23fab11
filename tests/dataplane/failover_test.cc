// The step and the burst against the reference, while links are down.
#include <gtest/gtest.h>

#include <algorithm>

#include "control/core/random.h"
#include "control/plan/frame.h"
#include "control/plan/image.h"
#include "control/schemes/registry.h"
#include "control/topology/generators.h"
#include "dataplane/abi/counters.h"
#include "tests/support/detours.h"
#include "tests/support/graphs.h"
#include "tests/support/soft_node.h"

namespace waypost::test {
namespace {

// One forwarder and one chain of stepping nodes, whose links can be cut.
class CutNetwork {
public:
    explicit CutNetwork(const Plan& labeled) : plan(labeled), network(plan) {}

    void cut(std::span<const Cut> links) {
        for (LinkEnd& end : network.state.ends) {
            end.link.flags &= ~WP_LINK_DOWN;
        }
        for (const auto& [a, b] : links) {
            network.state.ends[slot(a, b)].link.flags |= WP_LINK_DOWN;
            network.state.ends[slot(b, a)].link.flags |= WP_LINK_DOWN;
        }
        down_.assign(links.begin(), links.end());
        forwarder.show(network.state);
    }

    std::uint32_t slot(Node from, Node to) const {
        return network.slot(from, plan.graph.port_to(from, to));
    }

    std::string frame_for(Node to, std::uint16_t flow = 0) const {
        return encode_frame({static_cast<std::uint8_t>(wire_kind(plan.kind)), SoftNode::epoch,
                             header_words(plan, to), WP_PROTOCOL_DATA, "payload", 999, flow});
    }

    // The step must take the reference's path, and the burst must leave the same bytes.
    void expect_planned_path(Node from, Node to, std::uint16_t flow) {
        const Route route = follow(plan, from, to, flow, down_);
        const std::string frame = frame_for(to, flow);
        std::vector<Node> path = {from};
        Stepped last = stepper.step(frame, MemoryNetwork::host_slot(from));
        while (last.outcome != WP_DROPPED && network.state.ends[last.outcome].far_slot != 0) {
            const std::uint32_t far = network.state.ends[last.outcome].far_slot;
            path.emplace_back(network.state.ends[far].link.node);
            last = stepper.step(last.bytes, far);
        }
        ASSERT_EQ(path_text(plan.graph, path), path_text(plan.graph, route.path));
        ASSERT_EQ(last.outcome, route.arrived ? MemoryNetwork::host_slot(to) : 0U);
        lost_ += route.arrived ? 0 : 1;
        forwarder.receive({frame}, MemoryNetwork::host_slot(from));
        ASSERT_TRUE(forwarder.settle() ==
                    (route.arrived ? Departures{{last.outcome, {last.bytes}}} : Departures()));
    }

    // Each loss has its name, and no frame that arrived has left the burst.
    wp_counters checked_total() {
        wp_counters total{};
        for (std::uint32_t each = 0; each < network.state.ends.size(); ++each) {
            EXPECT_EQ(comparable(forwarder.engine.total_at(each)),
                      comparable(stepper.counters_at(each)));
            total += forwarder.engine.total_at(each);
        }
        EXPECT_EQ(total.drops[WP_DROP_LINK_DOWN], lost_);
        EXPECT_EQ(total.stepped, lost_);
        return total;
    }

    const Plan plan;
    MemoryNetwork network;
    SoftForwarder forwarder{network.state};
    Stepper stepper{network.state};

private:
    std::vector<Cut> down_;
    std::uint64_t lost_ = 0;
};

TEST(Failover, TakesThePlannedPathsInAllSmallGraphsWithEachLinkDown) {
    const std::vector<std::string> schemes = {"shortest", "prefix", "prefix-path", "landmark"};
    std::uint64_t detoured = 0;
    std::size_t number = 0;
    for (const Graph& graph : small_graphs()) {
        SCOPED_TRACE(links_of(graph));
        CutNetwork lab(with_detours(make_plan(graph, schemes[number++ % schemes.size()])));
        const NodeMap<std::vector<bool>> bridges = find_bridges(graph);
        for (const Cut& link : links_in(graph)) {
            lab.cut({&link, 1});
            const bool bridge =
                bridges[link.first][graph.port_to(link.first, link.second).value - 1];
            for (const Node from : graph.nodes()) {
                for (const Node to : graph.nodes()) {
                    const Route route = follow(lab.plan, from, to, 0, {&link, 1});
                    ASSERT_TRUE(route.arrived || bridge);
                    if (!route.arrived || !route.detoured.empty()) {
                        ASSERT_NO_FATAL_FAILURE(lab.expect_planned_path(from, to, 0));
                    }
                }
            }
        }
        detoured += lab.checked_total().detoured;
    }
    EXPECT_GT(detoured, 30000U);
}

TEST(Failover, ArrivesOrIsANamedDropUnderPairsOfFailures) {
    Random random(4);
    const Graph graph = random_graph(24, 12, 2);
    std::vector<Plan> plans = {
        make_plan(generate("torus:4x4", 1), "shortest", {{"multipath", "true"}})};
    for (const Scheme& scheme : all_schemes()) {
        if (scheme.applies(graph)) {
            plans.push_back(make_plan(graph, scheme.name));
        }
    }
    for (const Plan& plan : plans) {
        SCOPED_TRACE(plan.scheme);
        CutNetwork lab(with_detours(plan));
        const std::vector<Cut> links = links_in(plan.graph);
        for (int turn = 0; turn < 60; ++turn) {
            const Cut first = random.pick(links);
            lab.cut(std::array{first, random.pick(links)});
            for (const Node to : plan.graph.nodes()) {
                const Node from =
                    turn % 2 == 0 ? first.first : Node(random.below(plan.graph.size()));
                ASSERT_NO_FATAL_FAILURE(lab.expect_planned_path(from, to, random.next()));
            }
        }
        EXPECT_GT(lab.checked_total().detoured, 0U);
    }
}

TEST(Failover, SpreadsAGroupOverItsLivePortsWithoutDetours) {
    CutNetwork lab(
        make_plan(graph_of("0-1 0-2 0-3 1-4 2-4 3-4"), "shortest", {{"multipath", "true"}}));
    lab.cut(std::array{Cut(Node(0), Node(1))});
    for (std::uint16_t flow = 0; flow < 600; ++flow) {
        lab.expect_planned_path(Node(0), Node(4), flow * 97);
    }
    EXPECT_EQ(lab.checked_total().drops[WP_DROP_LINK_DOWN], 0U);
    for (const Node next : {Node(2), Node(3)}) {
        EXPECT_NEAR(lab.stepper.counters_at(lab.slot(Node(0), next)).sent[1], 300, 50);
    }
}

TEST(Failover, CutsALargeSegmentOnItsDetour) {
    CutNetwork lab(with_detours(make_plan(generate("ring:5", 1), "shortest")));
    LinkEnd& host = lab.network.state.ends[MemoryNetwork::host_slot(Node(0))];
    host.tap = std::exchange(host.device, no_index);
    lab.network.state.ends[lab.slot(Node(4), Node(3))].link.flags |= WP_LINK_CAPTURE;
    lab.cut(std::array{Cut(Node(0), Node(1))});
    const SoftForwarder::HostsFrame segment = tcp_segment(4, 1, 0, 9000, 1400);
    lab.forwarder.receive_from_host({segment}, MemoryNetwork::host_slot(Node(0)));
    const Departures left = lab.forwarder.settle();
    EXPECT_EQ(left.at(MemoryNetwork::host_slot(Node(1))).size(), 7U);
    EXPECT_TRUE(left == lab.stepper.carry(real_frames(segment), MemoryNetwork::host_slot(Node(0))));
    EXPECT_TRUE(lab.forwarder.captures == lab.stepper.captures);
}

TEST(Failover, ReportsTheRoomThatADetourLeaves) {
    CutNetwork lab(with_detours(make_plan(generate("ring:5", 1), "shortest")));
    lab.network.state.ends[lab.slot(Node(0), Node(4))].link.mtu = 1400;
    lab.cut(std::array{Cut(Node(0), Node(1))});
    const std::uint32_t host = MemoryNetwork::host_slot(Node(0));
    const std::string report = lab.stepper.carry({ip_frame(6, 1, 1400)}, host).at(host).at(0);
    const std::uint32_t mtu = 1400 - 20 - 24;
    EXPECT_EQ(report.substr(WP_ETHERNET_LENGTH + 46, 2), std::string({mtu >> 8, mtu & 0xFF}));
}

TEST(Failover, NamesAForgedOrTruncatedDetour) {
    CutNetwork lab(with_detours(make_plan(generate("complete:4", 1), "shortest")));
    lab.cut(std::array{Cut(Node(0), Node(1))});
    const Stepped first =
        lab.stepper.step(lab.frame_for(Node(1)), MemoryNetwork::host_slot(Node(0)));
    const std::uint32_t next = lab.network.state.ends[first.outcome].far_slot;
    const auto expect_drop = [&](const std::string& frame, std::uint32_t slot, wp_drop reason) {
        const std::uint64_t before = lab.stepper.counters_at(slot).drops[reason];
        EXPECT_EQ(lab.stepper.step(frame, slot).outcome, WP_DROPPED);
        EXPECT_EQ(lab.stepper.counters_at(slot).drops[reason], before + 1) << drop_name(reason);
    };
    constexpr std::size_t outer = WP_ETHERNET_LENGTH;
    constexpr std::size_t inner = outer + 24;
    for (const auto& [place, value] :
         std::vector<std::pair<std::size_t, char>>{{outer + 8, 4},      // another protocol
                                                   {outer + 7, 8},      // too short for a header
                                                   {outer + 17, 0},     // no width
                                                   {outer + 17, 33},    // too wide
                                                   {outer + 19, 40},    // past the last turn
                                                   {outer + 20, 0},     // no port
                                                   {inner + 1, 5},      // a second detour
                                                   {inner + 2, 9},      // another epoch
                                                   {inner + 3, 30}}) {  // longer than the frame
        std::string forged = first.bytes;
        forged[place] = value;
        expect_drop(forged, next, WP_DROP_BAD_DETOUR);
    }
    expect_drop(first.bytes, MemoryNetwork::host_slot(Node(2)), WP_DROP_BAD_DETOUR);
    expect_drop(first.bytes.substr(0, inner + 10), next, WP_DROP_LENGTH);
    expect_drop(first.bytes.substr(0, outer + 10), next, WP_DROP_SHORT);
}

}  // namespace
}  // namespace waypost::test
