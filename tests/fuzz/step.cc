// Any frames, under any table image that passes its check, are handled within their buffers, and
// alike by the step and by the burst: at one node on devices, and across a network in memory.
#include <algorithm>
#include <cstdlib>
#include <deque>

#include "control/core/subnets.h"
#include "control/schemes/registry.h"
#include "control/topology/generators.h"
#include "dataplane/abi/messages.h"
#include "dataplane/step/turns.h"
#include "tests/support/detours.h"
#include "tests/support/soft_node.h"

namespace {

using namespace waypost;
using test::SoftNode;

// One node, with an edge device, a narrow link and a UDP link; and its whole network.
struct Subject {
    explicit Subject(const Plan& plan, Node at = Node(0)) : node(plan, at), network(plan) {
        wp_link& udp = node.link(SoftNode::host_slot + 2);
        udp.flags |= WP_LINK_UDP;
        node.link(SoftNode::host_slot).gateway_ip = Subnets().ipv4_address(at.value);
        node.link(SoftNode::host_slot + 1).mtu = 200;
        network.state.ends[network.slot(Node(1), Port(1))].link.mtu = 200;
        if (plan.is_protected()) {
            node.link(SoftNode::host_slot + 3).flags |= WP_LINK_FAILED;
            for (const Node each : {Node(0), Node(6), Node(7)}) {
                network.state.ends[network.slot(each, Port(2))].link.flags |= WP_LINK_DOWN;
            }
        }
    }

    SoftNode node;
    test::MemoryNetwork network;
};

std::deque<Subject> make_subjects() {
    std::deque<Subject> subjects;
    for (const char* scheme :
         {"shortest", "prefix", "prefix-path", "landmark", "name-independent", "color"}) {
        subjects.emplace_back(make_plan(generate("torus:4x5", 1), scheme));
    }
    subjects.emplace_back(make_plan(generate("torus:4x4", 1), "shortest", {{"multipath", "true"}}));
    subjects.emplace_back(make_plan(generate("ring:150", 1), "prefix-path"), Node(70));
    for (const char* scheme : {"shortest", "prefix", "prefix-path", "name-independent"}) {
        subjects.emplace_back(test::with_detours(make_plan(generate("grid:4x5", 1), scheme)),
                              Node(1));
    }
    return subjects;
}

// Chance would seldom give two headers that agree. The turns stay as they are.
std::string on_a_detour(std::string frame) {
    constexpr std::size_t front = WP_ETHERNET_LENGTH + 24;
    frame.resize(std::max<std::size_t>(frame.size(), front + sizeof(wp_header)));
    auto* ethernet = reinterpret_cast<wp_ethernet*>(frame.data());
    ethernet->type = wp_swap16(WP_ETHERTYPE);
    wp_header* outer = wp_header_of(ethernet);
    auto* inner = reinterpret_cast<wp_header*>(&frame[front]);
    inner->version = WP_VERSION;
    inner->epoch = SoftNode::epoch;
    inner->words = 1 + inner->words % 2;
    inner->payload_length = wp_swap16(frame.size() - front - wp_header_length(inner->words));
    const wp_header given = std::exchange(*outer, *inner);
    wp_make_outer(outer, 0, given.hop_limit % 4, 2);
    outer->destination = given.destination;
    return frame;
}

void compare(NetworkState state, const std::string& frame, std::uint32_t slot, bool delayed) {
    test::SoftForwarder forwarder(state);
    for (std::uint32_t each = 0; delayed && each < state.ends.size(); each += 3) {
        if (state.ends[each].far_slot != 0) {
            forwarder.set_timing(each, {.delay = 1000 * each});
        }
    }
    forwarder.receive({frame}, slot);
    test::Departures left = forwarder.settle();
    // Only the forwarder answers ARP on a UDP link; beside the step stands a kernel.
    if (frame.size() >= WP_ETHERNET_LENGTH && frame.substr(12, 2) == "\x08\x06") {
        left.erase(SoftNode::host_slot + 2);
    }
    test::Stepper stepper(state);
    bool same = left == stepper.carry({frame}, slot);
    for (std::uint32_t each = 0; each < state.ends.size(); ++each) {
        same &= test::comparable(stepper.counters_at(each)) ==
                test::comparable(forwarder.engine.total_at(each));
    }
    if (!same) {
        std::abort();
    }
}

}  // namespace

// The input is a plan, a port or the whole network, a word of the image to damage and the damage,
// and then the frame.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const std::deque<Subject> subjects = make_subjects();
    constexpr std::size_t head = 8;
    if (size < head) {
        return 0;
    }
    const Subject& subject = subjects[data[0] % subjects.size()];
    const std::string bytes(data, data + size);
    const std::string frame =
        (data[1] & 64) != 0 ? on_a_detour(bytes.substr(head)) : bytes.substr(head);
    if (data[1] >= 128) {
        compare(subject.network.state, frame, test::MemoryNetwork::host_slot(Node(data[2] % 16)),
                data[1] % 2 == 0);
        return 0;
    }
    SoftNode node = subject.node;
    if (const std::uint32_t damage = items_of<std::uint32_t>(bytes)[1]; damage != 0) {
        Words image = node.image.image;
        image[(data[2] << 8 | data[3]) % image.size()] ^= damage;
        try {
            node.install(image);
        } catch (const BadImage&) {
            return 0;
        }
    }
    compare(node.state, frame, SoftNode::host_slot + data[1] % 3, false);
    return 0;
}
