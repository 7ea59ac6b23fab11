#include "tests/support/soft_network.h"

#include "dataplane/step/frame.h"

namespace waypost::test {

SoftNetwork::SoftNetwork(const Plan& plan) : graph_(plan.graph) {
    for (const Node node : graph_.nodes()) {
        nodes_.emplace_back(plan, node);
    }
}

Journey SoftNetwork::send(Node from, std::string frame) {
    constexpr std::uint32_t host_slot = SoftNode::host_slot;
    Journey journey{{from}};
    for (std::uint32_t slot = host_slot;;) {
        const Stepped stepped = nodes_[journey.path.back().value].burst({frame}, slot)[0];
        if (stepped.outcome <= host_slot || stepped.outcome == WP_PASSED) {
            journey.delivered = stepped.outcome == host_slot ? stepped.bytes : "";
            return journey;
        }
        const Link& link = graph_.link(journey.path.back(), Port(stepped.outcome - host_slot));
        frame = stepped.bytes;
        slot = host_slot + link.back.value;
        journey.path.push_back(link.to);
        journey.on_links.push_back(decode_frame(frame).value());
    }
}

}  // namespace waypost::test
