#include "tests/support/soft_node.h"

#include <arpa/inet.h>

#include <algorithm>
#include <numeric>

#include "control/plan/image.h"
#include "dataplane/burst.h"
#include "dataplane/messages.h"

namespace waypost::test {
namespace {

// With an mbuf's headroom.
struct Buffer {
    explicit Buffer(const std::string& frame) : memory(128 + frame.size() + 256) {
        std::copy(frame.begin(), frame.end(), &memory[128]);
        packet = {&memory[128], &memory[128] + frame.size(), memory.data(),
                  memory.data() + memory.size()};
    }
    std::string bytes() const { return {packet.start, packet.end}; }

    static std::uint8_t* start(Buffer* buffer) { return buffer->packet.start; }
    static std::uint32_t length(Buffer* buffer) { return wp_length(&buffer->packet); }
    static Packet open(Buffer* buffer) { return buffer->packet; }
    static void close(Buffer* buffer, const Packet& changed) { buffer->packet = changed; }

    std::vector<std::uint8_t> memory;
    Packet packet{};
};

}  // namespace

SoftNode::SoftNode(const Plan& plan, Node node, Simd simd) {
    Words slots(plan.graph.degree(node));
    std::iota(slots.begin(), slots.end(), host_slot + 1);
    NodeMap<std::uint32_t> hosts(plan.graph.size());
    std::iota(hosts.begin(), hosts.end(), 0);
    const ImageCompiler compiler(plan);
    image = compiler.image(node, slots);
    directory = compiler.directory(hosts, 1000);
    state.install(epoch, std::make_shared<EpochTables>(image, directory, simd));
    state.node.edge_epoch = epoch;
    state.node.host_slot = host_slot;
    for (std::size_t port = 0; port <= slots.size(); ++port) {
        const auto slot = static_cast<std::uint8_t>(host_slot + port);
        state.links.at(slot) = {
            {2, 0, 0, 0, 1, slot}, {2, 0, 0, 0, 2, slot}, WP_LINK_USED, node.value, 1644};
    }
    state.links[host_slot].flags |= WP_LINK_HOST;
    state.links[host_slot].mtu = 1500;
}

World SoftNode::world() {
    World seen{.counters = counters.data(), .observer = this};
    state.show_to(seen);
    return seen;
}

void SoftNode::heard(std::uint32_t slot, const std::uint8_t* mac) {
    std::copy_n(mac, 6, state.links[slot].peer_mac);
    state.links[slot].flags &= ~WP_LINK_LEARN;
}

Stepped SoftNode::step(const std::string& frame, std::uint32_t slot) {
    Buffer buffer(frame);
    World seen = world();
    const std::uint32_t outcome = wp_step(seen, &buffer.packet, slot);
    return {outcome, buffer.bytes()};
}

std::vector<Stepped> SoftNode::burst(const std::vector<std::string>& frames, std::uint32_t slot) {
    std::vector<Buffer> buffers(frames.begin(), frames.end());
    std::vector<Buffer*> pointers;
    for (Buffer& buffer : buffers) {
        pointers.push_back(&buffer);
    }
    Words outcomes(frames.size(), UINT32_MAX);
    World seen = world();
    for (std::size_t done = 0; done < frames.size(); done += burst_size) {
        const std::size_t count = std::min<std::size_t>(burst_size, frames.size() - done);
        forward_burst<Buffer>(seen, state, slot, std::span(pointers).subspan(done, count),
                              [&](std::uint32_t outcome, std::span<Buffer*> group) {
                                  for (const Buffer* buffer : group) {
                                      outcomes[buffer - buffers.data()] = outcome;
                                  }
                              });
    }
    std::vector<Stepped> results;
    for (const Buffer& buffer : buffers) {
        results.push_back({outcomes[results.size()], buffer.bytes()});
    }
    return results;
}

std::string ip_frame(int version, std::uint32_t to_host, std::size_t payload, std::uint16_t port) {
    const auto udp_length = static_cast<std::uint32_t>(8 + payload);
    Words words = version == 4 ? Words{0x45000000 + 20 + udp_length, 0, 0x40110000, WP_IPV4_BASE,
                                       WP_IPV4_BASE + to_host}
                               : Words{0x60000000,
                                       udp_length << 16 | 0x1140,
                                       WP_IPV6_PREFIX,
                                       0,
                                       0,
                                       1,
                                       WP_IPV6_PREFIX,
                                       0,
                                       0,
                                       to_host + 1};
    words.insert(words.end(), {port, udp_length << 16});
    for (std::uint32_t& word : words) {
        word = htonl(word);
    }
    const wp_ethernet ethernet{{2}, htons(version == 4 ? WP_ETHERTYPE_IPV4 : WP_ETHERTYPE_IPV6)};
    return bytes_of(&ethernet, 1) + bytes_of(words.data(), words.size()) +
           std::string(payload, 'x');
}

}  // namespace waypost::test
