#include "dataplane/dpdk/arp.h"

#include <rte_arp.h>
#include <rte_ether.h>

#include "dataplane/step/frame.h"

namespace waypost::dpdk {
namespace {

struct ArpFrame {
    rte_ether_hdr ethernet;
    rte_arp_hdr arp;
};

void write_arp(rte_mbuf* buffer, const wp_link& link, std::uint16_t operation,
               rte_ether_addr to_mac, std::uint32_t to_ip) {
    rte_ether_addr own{};
    std::memcpy(own.addr_bytes, link.own_mac, sizeof own);
    const ArpFrame frame{{to_mac, own, RTE_BE16(RTE_ETHER_TYPE_ARP)},
                         {RTE_BE16(RTE_ARP_HRD_ETHER),
                          RTE_BE16(RTE_ETHER_TYPE_IPV4),
                          sizeof own,
                          sizeof to_ip,
                          rte_cpu_to_be_16(operation),
                          {own, link.own_ip, to_mac, to_ip}}};
    std::memset(rte_pktmbuf_mtod(buffer, void*), 0, WP_MIN_FRAME);
    std::memcpy(rte_pktmbuf_mtod(buffer, void*), &frame, sizeof frame);
    buffer->pkt_len = buffer->data_len = WP_MIN_FRAME;
}

}  // namespace

bool answer_arp(World& world, std::uint32_t slot, rte_mbuf* buffer) {
    const wp_link& link = world.ends[slot].link;
    ArpFrame frame{};
    if ((link.flags & WP_LINK_UDP) == 0 || buffer->data_len < sizeof frame) {
        return false;
    }
    std::memcpy(&frame, rte_pktmbuf_mtod(buffer, void*), sizeof frame);
    const rte_arp_ipv4& addresses = frame.arp.arp_data;
    if (frame.ethernet.ether_type != RTE_BE16(RTE_ETHER_TYPE_ARP) ||
        addresses.arp_tip != link.own_ip) {
        return false;
    }
    for (std::uint32_t sharing = slot; sharing != 0; sharing = world.ends[sharing].link.next) {
        if (world.ends[sharing].link.gateway_ip == addresses.arp_sip) {
            world.observer->heard(sharing, addresses.arp_sha.addr_bytes);
        }
    }
    if (frame.arp.arp_opcode != RTE_BE16(RTE_ARP_OP_REQUEST)) {
        return false;
    }
    write_arp(buffer, link, RTE_ARP_OP_REPLY, addresses.arp_sha, addresses.arp_sip);
    return true;
}

void write_arp_request(const wp_link& link, rte_mbuf* frame) {
    write_arp(frame, link, RTE_ARP_OP_REQUEST, {{0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}},
              link.gateway_ip);
}

}  // namespace waypost::dpdk
