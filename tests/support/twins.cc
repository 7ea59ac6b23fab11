#include "tests/support/twins.h"

#include <gtest/gtest.h>

#include <algorithm>

#include "control/core/addresses.h"
#include "control/core/random.h"
#include "control/plan/frame.h"
#include "control/plan/image.h"
#include "control/schemes/registry.h"
#include "control/topology/generators.h"
#include "dataplane/abi/counters.h"
#include "dataplane/abi/messages.h"
#include "dataplane/step/neighbors.h"
#include "tests/support/detours.h"
#include "tests/support/graphs.h"

namespace waypost::test {
namespace {

constexpr std::uint32_t host_slot = SoftNode::host_slot;

class Twins {
public:
    Twins(const MakeTwin& make_twin, const Plan& plan, Node node,
          const std::function<void(SoftNode&)>& adjust)
        : node_(plan, node), stepper_(node_.state) {
        adjust(node_);
        twin_ = make_twin(node_);
    }

    // Returns what left the node.
    std::vector<std::string> feed(const std::vector<std::string>& frames, std::uint32_t slot) {
        std::vector<Stepped> outcomes;
        std::vector<std::string> sent;
        for (const std::string& frame : frames) {
            const Stepped& stepped = outcomes.emplace_back(stepper_.step(frame, slot));
            if (stepped.outcome != WP_DROPPED && stepped.outcome != WP_PASSED) {
                sent.push_back(stepped.bytes);
            }
        }
        twin_->expect(frames, slot, outcomes);
        for (std::uint32_t each = host_slot;
             each < SoftNode::slot_count && !testing::Test::HasFailure(); ++each) {
            EXPECT_EQ(comparable(twin_->counters_at(each)), comparable(stepper_.counters_at(each)))
                << "slot " << each;
        }
        return sent;
    }

    void add_counters_to(wp_counters& total) {
        for (std::uint32_t each = host_slot; each < SoftNode::slot_count; ++each) {
            total += stepper_.counters_at(each);
        }
    }

private:
    SoftNode node_;
    Stepper stepper_;
    std::unique_ptr<Twin> twin_;
};

// For some destinations: good frames of each protocol, and frames with one thing wrong.
std::vector<std::string> frames_for(const Plan& plan, Random& random) {
    std::vector<std::string> frames;
    for (int turn = 0; turn < 30; ++turn) {
        const Node to(random.below(plan.graph.size()));
        const Frame good{static_cast<std::uint8_t>(wire_kind(plan.kind)),
                         SoftNode::epoch,
                         header_words(plan, to),
                         WP_PROTOCOL_DATA,
                         std::string(random.below(60), 'p'),
                         9,
                         static_cast<std::uint16_t>(random.next())};
        const auto add = [&](const std::function<void(Frame&)>& change) {
            Frame frame = good;
            change(frame);
            frames.push_back(encode_frame(frame));
        };
        add([](Frame&) {});
        add([](Frame& frame) { frame.hop_limit = 0; });
        add([](Frame& frame) { frame.epoch += 2; });
        add([](Frame& frame) { frame.epoch += 1; });
        add([](Frame& frame) { frame.kind = frame.kind % 4 + 1; });
        add([&](Frame& frame) { frame.words.back() = random.next(); });
        add([&](Frame& frame) { frame.words.resize(WP_MAX_WORDS, random.below(3)); });
        add([&](Frame& frame) { frame.payload.resize(1470 + random.below(200)); });
        add([&](Frame& frame) { frame.protocol = WP_PROTOCOL_IPV4; });
        add([&](Frame& frame) { frame = {WP_KIND_NEIGHBOR, 0, {host_slot + turn}}; });
        if (plan.is_protected()) {
            add([](Frame& frame) { frame = {WP_KIND_NEIGHBOR, 0, {0}, WP_PROTOCOL_DEAF_HELLO}; });
            add([&](Frame& frame) {
                frame.fault = turn % 5 == 0 ? WP_LEFT_DETOUR : 0;
                frame.payload = encode_frame(frame).substr(
                    WP_ETHERNET_LENGTH,
                    wp_header_length(frame.words.size()) + frame.payload.size());
                frame.kind = WP_KIND_DETOUR;
                frame.protocol = WP_PROTOCOL_DETOURED;
                frame.hop_limit = turn % 3;
                frame.words = {3 << WP_TURN_WIDTH_SHIFT | turn % 12U,
                               static_cast<std::uint32_t>(random.next())};
            });
        }
        add([&](Frame& frame) {
            frame.protocol = WP_PROTOCOL_TRACE;
            frame.payload.assign(sizeof(wp_trace) - turn % 2, '\0');
            frame.hop_limit = turn % 3;
        });
        if (turn < 4) {
            // Too big for any link, and few enough for all to be reported.
            frames.push_back(ip_frame(turn % 2 == 0 ? 4 : 6, to.value, 1601 + turn));
            frames.back()[WP_ETHERNET_LENGTH + 6] |= turn == 0 ? 0x40 : 0;
        }
        frames.push_back(
            ip_frame(turn % 2 == 0 ? 4 : 6, to.value + turn / 25 * 5000, random.below(50), turn));
    }
    return frames;
}

// Cut short, or with a byte of a header changed: versions, and lengths that lie.
std::vector<std::string> with_damage(std::vector<std::string> frames, Random& random) {
    for (std::size_t index = 0, count = frames.size(); index < count; ++index) {
        std::string frame = frames[index];
        frames.push_back(frame.substr(
            0, WP_ETHERNET_LENGTH + random.below(frame.size() - WP_ETHERNET_LENGTH + 1)));
        frame[12 +
              random.below(std::min<std::size_t>(frame.size() - 12, index % 2 == 0 ? 12 : 50))] =
            static_cast<char>(random.next());
        frames.push_back(frame);
    }
    random.shuffle(frames);
    return frames;
}

void use_udp(SoftNode& node) {
    for (const std::uint32_t port : {1, 2}) {
        wp_link& link = node.link(host_slot + port);
        link.flags |= WP_LINK_UDP;
        link.own_ip = port;
        link.peer_ip = 3 - port;  // so that what leaves on one can come in on the other
        link.udp_port = 99;
    }
}

void impair(SoftNode& node) {
    node.link(host_slot + 1).flags |= WP_LINK_LEARN | WP_LINK_DOWN;
    node.link(host_slot + 2).flags |= WP_LINK_LOSSY;
    node.link(host_slot + 2).loss = UINT32_MAX;
}

void fail_first_link(SoftNode& node) {
    node.link(host_slot + 1).flags |= WP_LINK_FAILED;
}

void fail_udp_link(SoftNode& node) {
    use_udp(node);
    fail_first_link(node);
}

void mix_kinds(SoftNode& node) {
    use_udp(node);
    node.link(host_slot + 2).flags = WP_LINK_USED | WP_LINK_LEARN;
}

void use_edge_device(SoftNode& node) {
    wp_link& link = node.link(host_slot);
    link.flags |= WP_LINK_LEARN;
    link.relearns = 1;
    link.gateway_ip = Subnets().ipv4_address(link.node);
    node.link(host_slot + 1).flags |= WP_LINK_LEARN;
}

// What a machine behind an edge device asks of its link, for itself and for others.
std::vector<std::string> questions_from(std::uint32_t host, Random& random) {
    std::vector<std::string> frames;
    for (const std::uint32_t wanted : {host, host + 1, 0U, 70000U}) {
        const wp_link asking{{}, {2, 0, 0, 0, 9, static_cast<std::uint8_t>(random.next())}};
        const wp_arp arp = wp_make_arp(&asking, WP_ARP_REQUEST, Subnets().ipv4_address(host),
                                       broadcast_mac.data(), Subnets().ipv4_address(wanted));
        frames.push_back(bytes_of(&arp, 1));
        wp_discovery message{};
        message.source[0].all = message.target[0].all = wp_swap32(Subnets().ipv6[0]);
        message.source[3].all = wp_swap32(host + 1);
        message.target[3].all = wp_swap32(wanted + 1);
        std::ranges::copy(message.target, message.destination);
        wp_finish_discovery(&message, &asking, WP_SOLICITATION);
        wp_ethernet ethernet{};
        wp_address_ethernet(&ethernet, &asking, broadcast_mac.data(), WP_ETHERTYPE_IPV6);
        frames.push_back(bytes_of(&ethernet, 1) + bytes_of(&message, 1));
    }
    return frames;
}

}  // namespace

std::vector<Plan> varied_plans() {
    std::vector<Plan> plans = {
        make_plan(generate("torus:4x4", 1), "shortest", {{"multipath", "true"}}),
        make_plan(random_graph(200, 300, 5), "shortest", {{"effort", "0"}}),  // long tables
        make_plan(generate("ring:300", 1), "prefix-shortest"),
        make_plan(generate("ring:200", 1), "prefix-path")};
    for (const char* scheme : {"dfs", "prefix", "prefix-path", "prefix-strict", "heavy-light",
                               "landmark", "name-independent", "color", "alias"}) {
        plans.push_back(make_plan(random_graph(40, 30, 5), scheme));
    }
    plans.push_back(with_detours(plans.front()));
    for (const char* scheme : {"shortest", "prefix", "prefix-path", "name-independent"}) {
        plans.push_back(with_detours(make_plan(random_graph(12, 8, 5), scheme)));
    }
    return plans;
}

void expect_twin_of_step(const MakeTwin& make_twin) {
    Random random(1);
    wp_counters total{};
    for (const Plan& plan : varied_plans()) {
        for (int turn = 0; turn < (plan.is_protected() ? 14 : 8); ++turn) {
            Node node(turn == 0 ? 0 : random.below(plan.graph.size()));
            while (plan.graph.degree(node) < 2) {
                node = Node(random.below(plan.graph.size()));
            }
            SCOPED_TRACE(plan.scheme + " at node " + plan.graph.id(node));
            Twins twins(
                make_twin, plan, node,
                turn > 7    ? (turn % 2 == 0 ? fail_first_link : fail_udp_link)
                : turn == 4 ? use_udp
                : turn == 5 ? impair
                : turn == 6 ? mix_kinds
                : turn == 7 ? use_edge_device
                            : +[](SoftNode&) {});
            const std::vector<std::string> frames = with_damage(frames_for(plan, random), random);
            twins.feed(with_damage(questions_from(node.value, random), random), host_slot);
            const std::vector<std::string> sent =
                with_damage(twins.feed(frames, host_slot), random);
            for (const std::uint32_t port : {1, 2}) {
                twins.feed(frames, host_slot + port);
                twins.feed(sent, host_slot + port);
            }
            ASSERT_FALSE(testing::Test::HasFailure());
            twins.add_counters_to(total);
        }
    }
    // The frames did reach each way of being dropped that a valid plan and a frame can bring about.
    for (unsigned reason = 1; reason < WP_DROP_QUEUE_FULL; ++reason) {
        if (reason != WP_DROP_LOOKUPS) {
            EXPECT_GT(total.drops[reason], 0U) << drop_name(reason);
        }
    }
    EXPECT_GT(total.drops[WP_DROP_BAD_DETOUR], 0U);
    EXPECT_GT(total.detoured, 0U);
    EXPECT_GT(total.hellos[1], 0U);
    EXPECT_GT(total.passed, 0U);
    EXPECT_GT(total.sent[1], 10000U);
}

}  // namespace waypost::test
