#include "tests/support/soft_node.h"

#include <arpa/inet.h>

#include <algorithm>
#include <numeric>

#include "control/plan/image.h"
#include "dataplane/abi/messages.h"
#include "dataplane/hosts/checksum.h"

namespace waypost::test {
namespace {

std::shared_ptr<const Words> directory_of(const Plan& plan, const ImageCompiler& compiler) {
    NodeMap<std::uint32_t> hosts(plan.graph.size());
    std::iota(hosts.begin(), hosts.end(), 0);
    return std::make_shared<Words>(compiler.directory(hosts, 1000));
}

LinkEnd& add_link(NetworkState& state, std::uint32_t slot, Node node, bool to_host) {
    const auto high = static_cast<std::uint8_t>(slot >> 8);
    const auto low = static_cast<std::uint8_t>(slot);
    return state.set_link(slot, {{2, 0, 0, high, 1, low},
                                 {2, 0, 0, high, 2, low},
                                 WP_LINK_USED | (to_host ? 0U + WP_LINK_HOST : 0U),
                                 node.value,
                                 to_host ? 1500U : 1644U});
}

}  // namespace

SoftNode::SoftNode(const Plan& plan, Node node) {
    Words slots(plan.graph.degree(node));
    std::iota(slots.begin(), slots.end(), host_slot + 1);
    const ImageCompiler compiler(plan);
    image = {node.value, compiler.image(node, slots), directory_of(plan, compiler)};
    state.ends.resize(slot_count);
    for (std::uint32_t slot = host_slot; slot <= host_slot + slots.size(); ++slot) {
        add_link(state, slot, node, slot == host_slot).device = slot;
    }
    install(image.image);
}

void SoftNode::install(const Words& tables) {
    const NodeImage changed{image.node, tables, image.directory};
    state.install(
        std::make_shared<EpochTables>(SoftNode::epoch, std::span(&changed, 1), choose_simd()));
    state.activate(SoftNode::epoch);
}

MemoryNetwork::MemoryNetwork(const Plan& plan, Simd simd, Slots slots)
    : first_slots_(plan.graph.size()), step_(slots == Slots::in_a_row ? 1 : -1), simd_(simd) {
    const Graph& graph = plan.graph;
    std::uint32_t next = 1 + graph.size();
    for (const Node node : graph.nodes()) {
        first_slots_[node] = slots == Slots::in_a_row ? next : next + graph.degree(node) - 1;
        next += graph.degree(node);
    }
    for (const Node node : graph.nodes()) {
        add_link(state, host_slot(node), node, true).device = host_slot(node);
        for (Port port(1); port.value <= graph.degree(node); ++port.value) {
            const auto& link = graph.link(node, port);
            add_link(state, slot(node, port), node, false).far_slot = slot(link.to, link.back);
        }
    }
    install(plan, SoftNode::epoch);
}

void MemoryNetwork::install(const Plan& plan, std::uint8_t epoch) {
    const ImageCompiler compiler(plan);
    const std::shared_ptr<const Words> directory = directory_of(plan, compiler);
    std::vector<NodeImage> images;
    for (const Node node : plan.graph.nodes()) {
        Words slots(plan.graph.degree(node));
        for (Port port(1); port.value <= slots.size(); ++port.value) {
            slots[port.value - 1] = slot(node, port);
        }
        images.push_back({node.value, compiler.image(node, slots), directory});
    }
    state.install(std::make_shared<EpochTables>(epoch, images, simd_));
    state.activate(epoch);
}

std::string ip_frame(int version, std::uint32_t to_host, std::size_t payload, std::uint16_t port) {
    constexpr std::uint32_t ipv4_base = 0xC6120001;
    constexpr std::uint32_t ipv6_prefix = 0xFD776179;
    const auto udp_length = static_cast<std::uint32_t>(8 + payload);
    Words words =
        version == 4
            ? Words{0x45000000 + 20 + udp_length, 0, 0x40110000, ipv4_base, ipv4_base + to_host}
            : Words{0x60000000, udp_length << 16 | 0x1140, ipv6_prefix, 0, 0, 1, ipv6_prefix, 0, 0,
                    to_host + 1};
    words.insert(words.end(), {port, udp_length << 16});
    for (std::uint32_t& word : words) {
        word = htonl(word);
    }
    const wp_ethernet ethernet{{2}, htons(version == 4 ? WP_ETHERTYPE_IPV4 : WP_ETHERTYPE_IPV6)};
    return bytes_of(&ethernet, 1) + bytes_of(words.data(), words.size()) +
           std::string(payload, 'x');
}

SoftForwarder::HostsFrame tcp_segment(int version, std::uint32_t to_host, std::uint32_t offset,
                                      std::size_t payload, std::uint16_t segment_size) {
    constexpr std::uint8_t tcp_protocol = 6;
    const bool ipv4 = version == 4;
    const std::uint16_t start = WP_ETHERNET_LENGTH + (ipv4 ? ipv4_length : ipv6_length);
    std::string bytes = ip_frame(version, to_host, tcp_length - 8 + payload);
    auto* ip = reinterpret_cast<std::uint8_t*>(&bytes[WP_ETHERNET_LENGTH]);
    auto* tcp = reinterpret_cast<std::uint8_t*>(&bytes[start]);
    ip[ipv4 ? 9 : 6] = tcp_protocol;
    if (ipv4) {
        store16(ip + 4, offset / segment_size);
        finish_ipv4_checksum(ip);
    }
    std::fill_n(tcp + 4, tcp_length - 4, 0);
    store32(tcp + 4, offset);
    tcp[12] = tcp_length / 4 << 4;
    tcp[tcp_flags] = tcp_acknowledges;
    for (std::size_t place = 0; place < payload; ++place) {
        tcp[tcp_length + place] = (offset + place) % 251;
    }
    const std::uint16_t pseudo =
        fold_sum(pseudo_header_sum(ip, ipv4, tcp_protocol, tcp_length + payload));
    std::memcpy(tcp + tcp_checksum, &pseudo, sizeof pseudo);
    return {{VirtioHeader::needs_checksum, ipv4 ? VirtioHeader::tcp_ipv4 : VirtioHeader::tcp_ipv6,
             0, segment_size, start, tcp_checksum},
            bytes};
}

}  // namespace waypost::test
